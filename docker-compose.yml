# The passwords are read only when the volumes are new. They go into URLs, so keep to letters and
# digits. The databases are not published: the service reaches them over this project's own network.
x-postgres: &postgres
  image: postgres:18
  restart: unless-stopped
  shm_size: 256mb
  healthcheck:
    # Over TCP, because the temporary server of the first start answers on the socket alone.
    test: [CMD, pg_isready, --host=127.0.0.1, --username=records, --dbname=records]
    interval: 2s
    timeout: 3s
    retries: 30

services:
  service:
    build: .
    init: true
    restart: unless-stopped
    # Longer than the 25 s that the service allows for its last requests.
    stop_grace_period: 30s
    environment:
      DATABASE_URL: postgres://records:${RECORDS_PASSWORD:-records}@primary:5432/records
      DATABASE_REPLICA_URLS: postgres://records:${RECORDS_PASSWORD:-records}@replica:5432/records
      # When empty, the first start makes one and shows it once: docker compose logs service
      ADMIN_TOKEN: ${ADMIN_TOKEN:-}
      # By name, since all of .env would give the service the superuser's password too.
      DATABASE_PREPARE: ${DATABASE_PREPARE:-}
      DATABASE_POOL_SIZE: ${DATABASE_POOL_SIZE:-}
      READ_ONLY: ${READ_ONLY:-}
      WORKER: ${WORKER:-}
      WEBHOOK_TARGETS: ${WEBHOOK_TARGETS:-}
      RATE_LIMIT: ${RATE_LIMIT:-}
      TRUST_PROXY: ${TRUST_PROXY:-}
      OIDC_ISSUER: ${OIDC_ISSUER:-}
      OIDC_AUDIENCE: ${OIDC_AUDIENCE:-}
      OIDC_AUDIENCE_CLAIM: ${OIDC_AUDIENCE_CLAIM:-}
      OIDC_DISCOVERY_URL: ${OIDC_DISCOVERY_URL:-}
      CORS_ORIGINS: ${CORS_ORIGINS:-}
      LOG_LEVEL: ${LOG_LEVEL:-}
    ports:
      - '127.0.0.1:${PORT:-3000}:3000'
    depends_on:
      primary:
        condition: service_healthy
      # Reads go to the primary until the replica is ready.
      replica:
        condition: service_started

  primary:
    <<: *postgres
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-postgres}
      RECORDS_PASSWORD: ${RECORDS_PASSWORD:-records}
      REPLICATION_PASSWORD: ${REPLICATION_PASSWORD:-replication}
    volumes:
      # From 18 on the image keeps its data in a versioned directory below this one, not in data/.
      - primary:/var/lib/postgresql
      - ./db/compose/primary.sh:/docker-entrypoint-initdb.d/primary.sh:ro

  replica:
    <<: *postgres
    user: postgres
    entrypoint: [bash, /replica.sh]
    environment:
      PRIMARY_URL: postgres://replicator@primary:5432/postgres
      REPLICATION_PASSWORD: ${REPLICATION_PASSWORD:-replication}
    volumes:
      - replica:/var/lib/postgresql
      - ./db/compose/replica.sh:/replica.sh:ro
    depends_on:
      primary:
        condition: service_healthy

volumes:
  primary:
  replica:
