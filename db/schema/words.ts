import { PAGES } from './pages.ts'

/**
 * How text is compared: the words that `q` finds, and the substrings that `contains` does. Each
 * function takes time in proportion to its text, whatever that holds, since PostgreSQL's own
 * normalize() and strpos() can take its square and cannot be interrupted meanwhile.
 */
export const WORDS = String.raw`${PAGES}
  -- Upper case, without accents or vowel points, one space between words. In a script that is written
  -- without spaces each character is a word, with its marks, so that a phrase can start anywhere.
  create or replace function typestate.words(text) returns text language plpgsql immutable strict parallel safe as $$
  begin
    if octet_length($1) = length($1) then
      return btrim(regexp_replace(upper($1 collate "C"), '[^0-9A-Z]+', ' ', 'g'));
    end if;
    -- normalize() bubble-sorts each run of marks, so a grapheme joiner ends any that may be long.
    -- What is listed is no mark, and keeps the joiner out of real text that has no spaces.
    $1 := regexp_replace($1,
      '[^\u0001-\u02ff\u0e01-\u0e30\u0e81-\u0eb0\u0f0b\u1000-\u102a\u1780-\u17b3\u3041-\u3096\u30a0-\u9fff]{32}', '\&' || chr(847), 'g');
    $1 := upper(normalize($1, nfkd) collate typestate.unicode);
    $1 := regexp_replace($1, '[\u00ad\u0300-\u036f\u1ab0-\u1aff\u1dc0-\u1dff'
      '\u0591-\u05bd\u05bf\u05c1\u05c2\u05c4\u05c5\u05c7\ufb1e' -- Hebrew
      '\u0610-\u061a\u0640\u064b-\u065f\u0670\u06d6-\u06ed\u08ca-\u08ff' -- Arabic
      '\u0711\u0730-\u074a]+', '', 'g'); -- Syriac
    $1 := replace(replace(replace(translate($1, 'ØŁĐÐĦ' || chr(1649), 'OLDDH' || chr(1575)), 'Æ', 'AE'), 'Œ', 'OE'), 'ẞ', 'SS');
    $1 := regexp_replace($1, '[\u3005-\u3007\u3041-\u3098\u309d-\u30fa\u30fc-\u30ff\u3400-\u9fff\U00020000-\U0003ffff][\u3099\u309a]?'
      '|[\u0e01-\u0eff][\u0e31\u0e34-\u0e3a\u0e47-\u0e4e\u0eb1\u0eb4-\u0ebc\u0ec8-\u0ece]*' -- Thai and Lao
      '|[\u1000-\u109f][\u102b-\u103e]*' -- Myanmar
      '|[\u1780-\u17ff][\u17b4-\u17d3\u17dd]*', ' \& ', 'g'); -- Khmer
    return btrim(regexp_replace($1 collate "C",
      '([^0-9A-Z\u00c0-\u1fff\u2c00-\u2dff\u3005-\u3007\u3041-\ud7ff\U00010000-\U0001efff\U00020000-\U0003ffff]'
      -- The punctuation that lies among those letters.
      '|[×÷\u055d\u0589\u058a\u05be\u05c0\u05c3\u060c\u061b\u061f\u066a-\u066d\u06d4\u0700-\u070d\u0964\u0965\u0e4f\u0e5a\u0e5b'
      '\u0f04-\u0f14\u104a\u104b\u10fb\u1360-\u1368\u166e\u17d4-\u17d6\u1800-\u1805\u30fb])+', ' ', 'g'));
  end $$;

  -- The terms of words that words() has already given.
  create function typestate.word_terms(owner uuid, words text[]) returns bigint[]
    language plpgsql immutable strict parallel safe as $$
  begin
    return array(select hashtextextended(word, uuid_hash_extended(owner, 0)) from unnest(words) word);
  end $$;

  -- One spelling for all of a text's cases. Lower case alone depends on context, and upper case alone
  -- keeps the capitals that no small letter leads to, such as the Turkish dotted I.
  create function typestate.caseless(text) returns text language sql immutable parallel safe as $$
    select case when octet_length($1) = length($1) then upper($1 collate "C")
      else replace(upper(lower($1 collate typestate.unicode)) collate "C", 'I' || chr(775), 'I') end
  $$;

  -- strpos() may compare all of the part at each place, so a long part is left to Knuth, Morris and Pratt.
  create function typestate.holds(whole text, part text) returns boolean language plpgsql immutable strict parallel safe as $$
  declare
    start integer;
    haystack bytea;
    needle bytea;
    fallback integer[];
    matched integer;
  begin
    if octet_length(part) <= 256 then return strpos(whole, part) > 0; end if;
    if octet_length(whole) < octet_length(part) then return false; end if;
    start := strpos(whole, left(part, 32));
    if start = 0 then return false; end if;

    -- The part is read first, and so matched against itself. No UTF-8 holds the byte after it.
    needle := convert_to(part, 'UTF8') || decode('ff', 'hex');
    haystack := needle || convert_to(substr(whole, start), 'UTF8');
    fallback := array_fill(0, array[length(needle)]);
    matched := 0;
    for place in 1 .. length(haystack) - 1 loop
      while matched > 0 and get_byte(haystack, place) <> get_byte(needle, matched) loop
        matched := fallback[matched];
      end loop;
      if get_byte(haystack, place) = get_byte(needle, matched) then matched := matched + 1; end if;
      if place < length(needle) then
        fallback[place + 1] := matched;
      elsif matched = octet_length(part) then
        return true;
      end if;
    end loop;
    return false;
  end $$;

  -- A generated column is worked out again only when a column that it reads is set, hence the owner.
  do $$
  declare
    searchable regclass;
    terms text;
  begin
    for searchable, terms in
      select attrelid, pg_get_expr(adbin, adrelid) from pg_attribute
        join pg_attrdef on (adrelid, adnum) = (attrelid, attnum)
        join pg_class on pg_class.oid = attrelid
        where relnamespace = 'records'::regnamespace and attname = '_terms' and attgenerated = 's'
        order by relname
    loop
      -- Until this commits, an instance that is still running would store the terms of before.
      execute format('lock table %s in share row exclusive mode', searchable);
      execute format('update %s set owner = owner where _terms is distinct from %s', searchable, terms);
    end loop;
  end $$;
`
