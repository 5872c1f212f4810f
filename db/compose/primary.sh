#!/usr/bin/env bash
# Run once by the postgres image, on a new cluster, before it takes connections from outside.
set -e

psql --no-psqlrc --quiet --set ON_ERROR_STOP=1 --username postgres --dbname postgres <<'SQL'
\getenv records_password RECORDS_PASSWORD
\getenv replication_password REPLICATION_PASSWORD

-- The service owns its database, and nothing else.
create role records login password :'records_password';
create database records owner records;

create role replicator login replication password :'replication_password';
-- The replica's slot keeps WAL while it is away. The cap keeps a dead one from filling the disk.
alter system set max_slot_wal_keep_size = '4GB';
SQL

echo 'host replication replicator all scram-sha-256' >>"$PGDATA/pg_hba.conf"
