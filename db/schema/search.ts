/**
 * Search. A searchable table has a generated column of terms, with a GIN index on it. A term is the
 * 64-bit hash of a word or of a list's item, salted with the owner. So text of any size fits, and a
 * search never wades through another user's matches.
 *
 * Stored terms depend on these functions: a release that changes one must also rewrite them, as
 * `words.ts` does, which holds the `words` that is in use.
 */
export const SEARCH = String.raw`
  -- Upper case, without accents, one space between words. Each Chinese or Japanese character is a word.
  create function typestate.words(text) returns text language plpgsql immutable strict parallel safe as $$
  begin
    if octet_length($1) = length($1) then
      return btrim(regexp_replace(upper($1 collate "C"), '[^0-9A-Z]+', ' ', 'g'));
    end if;
    $1 := upper(normalize($1, nfkd) collate typestate.unicode);
    $1 := regexp_replace($1, '[\u00ad\u0300-\u036f\u1ab0-\u1aff\u1dc0-\u1dff]', '', 'g');
    $1 := replace(replace(translate($1, 'ØŁĐÐĦ', 'OLDDH'), 'Æ', 'AE'), 'Œ', 'OE');
    $1 := regexp_replace($1, '[\u3041-\u3098\u309d-\u30fa\u30fc-\u30ff\u3400-\u9fff][\u3099\u309a]?', ' \& ', 'g');
    return btrim(regexp_replace($1 collate "C",
      '([^0-9A-Z\u00c0-\u1fff\u2c00-\u2dff\u3041-\ud7ff\U00010000-\U0001efff\U00020000-\U0003ffff]|[×÷・،؛؟।])+', ' ', 'g'));
  end $$;

  create function typestate.terms(owner uuid, texts text[], items text[]) returns bigint[]
    language plpgsql immutable parallel safe as $$
  declare
    salt bigint := uuid_hash_extended(owner, 0);
    terms bigint[] := '{}';
    term text;
  begin
    foreach term in array string_to_array(typestate.words(array_to_string(texts, ' ')), ' ') loop
      terms := terms || hashtextextended(term, salt);
    end loop;
    foreach term in array coalesce(items, '{}') loop
      terms := terms || hashtextextended(term, ~salt);
    end loop;
    return terms;
  end $$;

  -- @> is not leakproof, so under row-level security its index would go unused. This looks from
  -- outside the policy, takes the user from the transaction, and gives back only where the rows are.
  -- It is stable, and so shares its caller's snapshot.
  create function typestate.rows_with_terms(resource text, terms bigint[]) returns tid[]
    language plpgsql stable security definer set search_path = pg_catalog set enable_seqscan = off as $$
  declare
    places tid[];
  begin
    -- "is true" keeps the planner from reading the owner's whole index as well.
    execute format('select array(select ctid from records.%I where _terms @> $1 and (owner = $2) is true)', resource)
      into places using terms, typestate.user_id();
    return places;
  end $$;
`
