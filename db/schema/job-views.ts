import { SERVICE_ID } from '../../src/access/principals.ts'

/**
 * What requests may learn of jobs past the table's policy. That admits only the owner, since a policy
 * for assignees would be paid for by every write.
 */
export const JOB_VIEWS = `
  -- An \`at\` that is yet to be worked out may come to no moment, so it shows only once that has gone wrong.
  create function typestate.jobs_of(whose uuid, record_id uuid, most integer)
    returns table (name text, due timestamptz, attempts integer, failed boolean) language plpgsql stable security definer
    set search_path = pg_catalog set enable_seqscan = off as $$
  #variable_conflict use_column
  begin
    if (whose in (typestate.user_id(), typestate.team_id(), '${SERVICE_ID}')) is not true and not exists (
      select from typestate.assignments where "recordId" = record_id and assignee = typestate.user_id()
    ) then return; end if;
    return query
      (select name, coalesce(due, created)::timestamptz as due, attempts, failed from typestate.jobs
        where "recordId" = record_id and owner = whose and actor is null
          and (next is not null or failed) and (due is not null or attempts > 0))
      union all
      (select name, due, attempts, failed from typestate.jobs
        where "recordId" = record_id and owner = whose and actor is not null order by due limit most)
      order by 2, 1 limit most;
  end $$;

  -- It reads only the index of failed jobs, however many others there are.
  create function typestate.failed_jobs() returns table (resource text, name text, count bigint)
    language sql stable security definer set search_path = pg_catalog set enable_seqscan = off as $$
    select resource, name, count(*) from typestate.jobs where failed and typestate.caller_is('service') group by 1, 2
  $$;
`
