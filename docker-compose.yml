services:
  service:
    build: .
    init: true
    restart: unless-stopped
    environment:
      DATABASE_URL: postgres://records:${POSTGRES_PASSWORD:-records}@database:5432/records
      # When empty, the first start makes one and shows it once: docker compose logs service
      ADMIN_TOKEN: ${ADMIN_TOKEN:-}
    ports:
      - '127.0.0.1:${PORT:-3000}:3000'
    depends_on:
      database:
        condition: service_healthy

  # Not published: the service reaches it over this project's own network.
  database:
    image: postgres:18
    restart: unless-stopped
    shm_size: 256mb
    environment:
      POSTGRES_USER: records
      POSTGRES_DB: records
      # Read only when the volume is new. It goes into a URL, so keep to letters and digits.
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-records}
    volumes:
      # From 18 on the image keeps its data in a versioned directory below this one, not in data/.
      - database:/var/lib/postgresql
    healthcheck:
      # Over TCP, because the temporary server of the first start answers on the socket alone.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=records, --dbname=records]
      interval: 2s
      timeout: 3s
      retries: 30

volumes:
  database:
