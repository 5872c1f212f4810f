#!/usr/bin/env bash
# The replica's entry point: copies the primary if there is no copy yet, then follows it.
set -euo pipefail

export PGPASSWORD=$REPLICATION_PASSWORD

if [[ ! -f $PGDATA/PG_VERSION ]]; then
  # Under another name until it is whole, so an interrupted copy is never taken for data.
  draft=$PGDATA.partial
  rm -rf "$draft"
  # The slot of an earlier copy may have lost its WAL, and PostgreSQL 18 then refuses to use it.
  psql --no-psqlrc --quiet --no-password --output=/dev/null --dbname="$PRIMARY_URL" --command="
    select pg_drop_replication_slot(slot_name) from pg_replication_slots where slot_name = 'replica'"
  pg_basebackup --dbname="$PRIMARY_URL" --pgdata="$draft" --create-slot --slot=replica \
    --checkpoint=fast --write-recovery-conf --no-password
  mv --no-target-directory "$draft" "$PGDATA"
fi

# Without feedback, a vacuum on the primary would cancel long reads here.
exec postgres -c hot_standby_feedback=on "$@"
