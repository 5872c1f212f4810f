/** The counter by which `db/sql/page.ts` cuts a page. It adds to this statement's bytes, and gives the total. */
export const PAGES = `
  create function typestate.page_bytes(more bigint) returns bigint language plpgsql as $$
  declare
    -- A transaction can read many pages, so the total is kept with the time of its statement.
    began text := extract(epoch from statement_timestamp());
    kept text := current_setting('typestate.page_bytes', true);
    total bigint := more + case when split_part(kept, ' ', 1) = began then split_part(kept, ' ', 2)::bigint else 0 end;
  begin
    if more > 0 then kept := set_config('typestate.page_bytes', began || ' ' || total, true); end if;
    return total;
  end $$;
`
