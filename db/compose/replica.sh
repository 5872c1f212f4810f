#!/usr/bin/env bash
# The replica's entry point: copies the primary if there is no copy yet, then follows it.
set -euo pipefail

export PGPASSWORD=$REPLICATION_PASSWORD

if [[ ! -f $PGDATA/PG_VERSION ]]; then
  # Under another name until it is whole, so an interrupted copy is never taken for data.
  draft=$PGDATA.partial
  rm -rf "$draft"
  pg_basebackup --dbname="$PRIMARY_URL" --pgdata="$draft" --slot=replica --checkpoint=fast \
    --write-recovery-conf --no-password
  mv --no-target-directory "$draft" "$PGDATA"
fi

# Without feedback, a vacuum on the primary would cancel long reads here.
exec postgres -c hot_standby_feedback=on "$@"
