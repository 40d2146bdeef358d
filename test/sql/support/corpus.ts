// Expressions whose type and value, or failure, must be Spark's. They read the columns below.

/** Each column's type, then its value in an ordinary row and in two awkward ones. A row of nulls follows. */
export const COLUMNS: Record<string, string[]> = {
  y: ["tinyint", "7", "127", "-128"],
  i: ["int", "7", "2147483647", "-2147483648"],
  n: ["int", "2", "0", "-1"],
  l: ["bigint", "1234567890123", "9223372036854775807", "-9007199254740993"],
  f: ["float", "1.1", "3.4e38", "-0.5"],
  d: ["double", "2.675", "'NaN'", "-1.5e10"],
  p: ["decimal(10,2)", "12.35", "99999999.99", "-0.05"],
  w: ["decimal(38,18)", "1234.567890123456789012", "99999999.999999999999999999", "-0.000000500000000000"],
  s: ["string", "'Hello, World'", "''", "' straße İΣ é😀\\n'"],
  num: ["string", "'42'", "' -7 '", "'1.5'"],
  b: ["boolean", "true", "false", "true"],
  bytes: ["binary", "'abc'", "''", "'é'"],
  day: ["date", "'2024-02-29'", "'2023-01-31'", "'1500-12-31'"],
  ts: ["timestamp", "'2024-10-27 02:30:15.123456'", "'2024-03-31 02:30:00'", "'1969-12-31 23:59:59.5'"],
  ntz: ["timestamp_ntz", "'2024-02-29 00:00:00'", "'2021-01-03 12:00:00.1'", "'1900-01-01 01:02:03'"],
  a: ["array<int>", "array(3, 1, 2, 1)", "array()", "array(NULL, 2, NULL)"],
  tags: ["array<string>", "array('b', 'a')", "array('')", "array(NULL, 'é')"],
  m: ["map<string,int>", "map('a', 1, 'b', 2)", "map()", "map('a', NULL)"],
  st: ["struct<x:int,`y z`:string>", "struct(1, 'a')", "struct(NULL, NULL)", "struct(-1, '')"],
};

/** Expressions are set apart by semicolons and line ends. */
function list(text: TemplateStringsArray) {
  return text.raw
    .join("")
    .split(/;|\n/)
    .map((each) => each.trim().replaceAll("´", "`"))
    .filter(Boolean);
}

function cross(lefts: string[], rights: string[], build: (left: string, right: string) => string) {
  return lefts.flatMap((left) => rights.map((right) => build(left, right)));
}

/** Spark answers these for some row. We refuse them, or fail on that row, and never give another value. */
export const NOT_MATCHED = list`
  a < array(NULL, 3); st < st; array_max(array(a)); regexp_extract(s, 'l'); CAST(l AS timestamp); timestamp('2024-01-01 00:00:00 Europe/Paris'); w * 1000000000000000; regexp_replace(s, '😀$', '')
  hash(w); sha2(s, 512); from_unixtime(l); p * p * p * p; bigint(9.223372036854775807e18); s RLIKE '\\bW'; regexp_replace(s, 'l*', '-'); split(s, ''); date_format(day, 'G'); trunc(day, 'x'); try_cast(tags AS array<int>)`;

export const CORPUS: Record<string, string[]> = {
  hashes: [
    ...cross(
      ["hash", "xxhash64"],
      list`
        y; i; l; f; d; p; s; b; bytes; day; ts; ntz; a; tags; st; NULL; -0.0D * n; float(d); i, s, NULL, l; array(st, NULL); m
        repeat(s, 7), repeat('é', 16), repeat('x', 31); transform(a, x -> hash(x, n))`,
      (name, args) => `${name}(${args})`,
    ),
    ...list`crc32(s); crc32(bytes); crc32(i); crc32(repeat(s, 20)); pmod(hash(s), 16); hash()`,
  ],
  literals: list`
    1; -2147483648; 2147483648; 9223372036854775808; 1Y; 1S; 1L; 128Y; 1.50; .5; 0.05; 1.; 1e3; 1.5D; 1.5F; 1.5BD; 1e2BD; - 1; - - 1; 0.0
    'a' 'b'; "text"; 'it''s'; 'a\'b\tc\\d\%\q'; '\u00e9\101'; r'a\b'; X'0aFF'; NULL; TRUE; 1 /* a /* b */ */ + 2 -- c
    DATE '2024-1-5'; DATE '2023-02-29'; TIMESTAMP '2024-01-05T01:02:03.1234567+02:00'; TIMESTAMP_NTZ '2024-01-05 01:02'; 1 +; (1; nope; st.nope
    ( i > 0 ) AND ( st . x < 50 ); CAST ( p AS DECIMAL ( 12 , 3 ) ); ((s IS NULL) OR (char_length(s) <= 5)); (NOT (n IN (1, 2))); (- n); I + ´N´; num::double`,
  arithmetic: [
    ...cross(
      ["+", "-", "*", "/", "%", "div"],
      list`y y; i n; l i; f f; f i; d n; p p; p 3; p 1.1; i p; w w; w p; p d; num n; NULL i`,
      (operator, pair) => pair.replace(" ", ` ${operator} `),
    ),
    ...list`
      -i; -y; -p; -d; +num; abs(i); abs(p); abs(num); num + num; b + 1; NULL + NULL; p + NULL; p * 2Y; p * 2L; 1 / 3.0; 2 / 3.00000; 1 + 2 * 3 - 4; 7 % -3; 1 / 0; 1.0 % 0
      l * p; l / p; p / w; pmod(i, 3); pmod(-7, n); pmod(p, 3); pmod(d, 2); mod(l, n); try_add(i, 1); try_subtract(i, 1); try_multiply(l, 2); try_divide(i, n); try_divide(p, n); try_mod(i, n)
      try_add(i + 1, 1); 99999999999999999999999999999999999999 + 1; 9999999999 * 9999999999.0; i & 5; l | n; y ^ y; ~i; d & 1; i << 1; l << 33; i >> n; i >>> 1; l >>> n; 1 | 2 & 3 << 1`,
  ],
  logic: [
    ...cross(
      ["=", "<", ">=", "<=>"],
      list`i l; i 7.0; f 1.1; d d; p 12.35; w p; num 42; num p; s 'Z'; day '2024-02-29'; day ts; ts ntz; b 'true'; b 1; m m; y 300`,
      (operator, pair) => pair.replace(" ", ` ${operator} `),
    ),
    ...list`
      a = a; a <=> array(3L); st = st; st <> struct(1, 'b'); i <> n; i != 7; i == 7; i !> 7; i IS DISTINCT FROM n; s IS NOT DISTINCT FROM NULL; b IS TRUE; b IS NOT FALSE; b IS UNKNOWN; st IS NULL; NOT b; ! b; NOT i = 7; b AND NULL; b OR NULL; i AND b; l = 1234567890123.0D
      n IN (0, 2); n NOT IN (0, NULL); n IN (2.0, 3L); num IN (42, 7); day IN ('2024-02-29'); n IN ('2', i); (n, b) IN ((2, true)); (i, n) = (7, 2); d IN (double('nan'))
      n BETWEEN 0 AND 2; n NOT BETWEEN NULL AND 1; p BETWEEN 1 AND 12.35; (n + 1) * (n + 2) * (n + 3) * 2 BETWEEN 1 AND 20; n <> 0 AND 10 / n > 1; n = 0 OR 10 / n > 1; n <> 0 AND b AND i % n = 1 AND s <> ''
      CASE WHEN n = 0 THEN NULL ELSE i / n END; CASE n WHEN 2 THEN 'two' WHEN 0 THEN 'none' END; CASE WHEN b THEN i ELSE p END; CASE WHEN b THEN num ELSE 1 END; CASE WHEN i THEN 1 END; if(b, day, ts); if(n = 5, CAST('x' AS int), 1)
      coalesce(i, l); coalesce(NULL, p, 1); coalesce(f, i); coalesce(w, l); coalesce(n, 1 / 0); coalesce(a, array(1L)); coalesce(day, 1); nvl(s, 'x'); ifnull(NULL, NULL); nvl2(s, 1, 2.5); nullif(n, 0); nullif(n, 2.0); nullifzero(n); zeroifnull(p)
      greatest(i, n, NULL); least(p, d); greatest(d, 1); least(s, 'a'); greatest(day, ts); greatest(i, num); isnan(d); nanvl(d, 0); isnull(m); isnotnull(i); equal_null(i, NULL)`,
  ],
  casts: [
    ...cross(
      list`i; l; f; d; p; w; num; b; day; ts; ntz`,
      list`tinyint; bigint; float; double; decimal(5,1); string; boolean; date; timestamp`,
      (from, to) => `CAST(${from} AS ${to})`,
    ).filter((text) => !NOT_MATCHED.includes(text)),
    ...cross(
      list`''; '+5'; '1.'; '1e2'; '1_0'; '0x1'; '\t3\n'; '1.25'; '1.5d'; '-inf'; 'NaN'; 'Yes'; '99999999999'`,
      list`int; double; decimal(4,1); boolean`,
      (text, to) => `try_cast(${text} AS ${to})`,
    ),
    ...cross(
      list`'2024'; '2024-2'; ' 2024-2-3 '; '2024-02-30'; '2024-02-03T04'; '2024-02-03 4:5'; '2024-02-03 24:00:00'; '2024-02-03 04:05:06.1234567Z'; '2024-02-03T04:05:06-0330'; '2024-02-03 04:05:06 UTC+1'; '2024/02/03'; '2024-02-03 x'; '0000-01-01'; '20240203'`,
      list`date; timestamp; timestamp_ntz`,
      (text, to) => `try_cast(concat(${text}, left(s, 0)) AS ${to})`,
    ),
    ...list`
      string(1e7); string(1e-4); string(123456.789e0); string(-0e0); string(1.25e100); string(double('-inf')); string(0.001F); string(0.5); string(DATE '-0001-01-01'); string(DATE '+12345-01-01'); int(2.7); int(-2.7e0); CAST(1.005e0 AS decimal(5,2)); float(1e300)
      string(a); string(m); string(st); string(bytes); binary(s); CAST(a AS array<string>); CAST(tags AS array<int>); CAST(st AS struct<p:bigint,q:string>); CAST(m AS map<string,double>); CAST(a AS int); CAST(s AS varchar(2)); try_cast(l AS int); try_cast(d AS int); CAST(ts AS timestamp_ntz); decimal(p)`,
  ],
  strings: list`
    upper(s); lower(s); ucase('ǆŉﬁ'); lcase('ΟΔΟΣ ΣΑΣ.'); initcap('hELLO éa-b  c'); length(s); len(i); length(bytes); character_length(s); octet_length(s); bit_length(s); s || i || b; concat(s, NULL); concat(); concat(bytes, bytes); concat(day, ts, p); 1 + 2 || 3
    concat_ws('-', s, NULL, i); concat_ws(s, tags, 'x'); concat_ws(NULL, 'a'); concat_ws(','); substring(s, 2, 3); substring(s, 0, 2); substr(s, -3); substring(s, -20, 10); substring(s, n, i); substring(s FROM 2 FOR n); substring(s, i); left(s, n); right(s, n); right(s, 3)
    trim(s); ltrim(s); rtrim(s); trim(BOTH 'Hd' FROM s); trim(LEADING FROM s); trim(TRAILING 'dl' FROM s); btrim(s, 'H '); trim('H', s); trim('\u00a0a'); lpad(s, 15, 'xy'); rpad(s, 3); lpad(s, n, ''); lpad(i, 5, '0'); repeat(s, n); space(n); reverse(s); reverse('e\u0301a')
    replace(s, 'l', 'L'); replace(s, 'l'); replace(s, '', 'x'); translate(s, 'lol', '1'); overlay(s PLACING '_' FROM 2); overlay(s, 'ab', 3, n); instr(s, 'o'); instr(s, ''); locate('o', s, 6); locate('o', s, n); locate('', s, 3); position('é' IN s); startswith(s, 'He'); endswith(s, ''); contains(s, num)
    split_part(s, ', ', 2); split_part(s, 'l', n); split_part(s, '', 1); substring_index(s, 'l', n); substring_index(s, 'l', -2); substring_index(s, 'o', 9); ascii(s); ascii('é'); chr(i); char(233); array_join(tags, '-'); array_join(tags, s, '?'); upper(a); upper()
    md5(s); md5(bytes); md5(i); sha1(s); sha(s); sha2(s, 256); sha2(concat_ws('|', i, p, day, ts), 0); hex(s); hex(i); bin(n); unhex(num); unhex('abc'); base64(s); base64(repeat('a', 114)); encode(s, 'UTF-8'); decode(bytes, 'utf-8')`,
  patterns: list`
    s LIKE 'He%'; s LIKE '%o_ld'; s LIKE ''; s NOT LIKE '%'; s LIKE '% __'; s LIKE '%é__'; 'a%' LIKE 'a\%'; 'a_b' LIKE '%!_%' ESCAPE '!'; s LIKE 'a\\b'; s LIKE s; s LIKE NULL; s ILIKE 'hello%'; s ILIKE upper(s); i LIKE '2%'; s LIKE ANY ('H%', '%x'); s NOT LIKE ALL ('H%', '%x')
    s RLIKE '^H.*d$'; s RLIKE '😀$'; s RLIKE '😀.'; s RLIKE '(?s)😀.'; s REGEXP '(?i)^[a-h]ELLO'; 'K' RLIKE '(?i)\u212a'; '\u000b' RLIKE '\\s'; s NOT RLIKE '\\w+,\\s\\w{2,5}'; s RLIKE '[^\\d\\s-]'; s RLIKE '\\p{Lu}\\p{Alpha}'; s RLIKE ''; s RLIKE '('; s RLIKE NULL; regexp_like(num, '^[+-]?\\d+(\\.\\d+)?$')
    'a.b@c.io' RLIKE '^[\\w.%+-]+@[\\w.-]+\\.[A-Za-z]{2,}$'; regexp_extract(s, '(\\w+), (\\w+)', 2); regexp_extract(num, '(\\d+)$'); regexp_extract(s, 'l+?', 0); regexp_extract(s, '(x)?H'); regexp_substr(s, 'o.'); regexp_count(s, 'l'); regexp_extract_all(s, '(l)|o')
    regexp_replace(s, '[^a-z]', ''); regexp_replace(s, '(l+)(o)', '$2\\$$10'); regexp_replace(num, '^\\s+|\\s+$', ''); regexp_replace('aaa', '^a', 'b'); split(s, ',\\s*'); split(s, 'l'); split(num, '\\.')[0]; split('a,b,,', ',', -1)`,
  maths: list`
    round(d, 2); round(d); round(f, 1); round(p, 1); round(p); round(p, -1); round(p, 5); round(w, 6); round(i, -1); round(l, -3); round(num, 1); round(-0.4e0); round(0.5); bround(p, 1); bround(2.5e0); bround(25, -1); bround(d, 2); round(1e20, -3)
    floor(d); ceil(d); floor(f); ceiling(p); floor(p); floor(i); ceil(w); ceil(num); sign(d); signum(p); sqrt(n); sqrt(p); cbrt(27); exp(0); ln(n - 1); log(1); log10(1000); log2(8); log(2, n); pow(n, 3); power(1, d); pow(-8, 0.5)
    sin(0); cos(0); tan(0); asin(2); acos(1); atan(0); atan2(0, n); degrees(d); radians(i); pi(); e(); shiftleft(y, 30); shiftright(l, 65); shiftrightunsigned(n, 28)`,
  dates: [
    ...cross(
      list`year; quarter; month; day; dayofyear; dayofweek; weekday; weekofyear; hour; minute; second; last_day; to_date; to_timestamp; unix_timestamp`,
      list`day; ts; ntz`,
      (name, arg) => `${name}(${arg})`,
    ),
    ...list`
      day + 1; n + day; day - n; day + l; day + INTERVAL 1 DAY; day + INTERVAL 1 WEEK; day - INTERVAL '1' YEAR; day + INTERVAL 1 MONTH; day + INTERVAL 36 HOURS; ts + INTERVAL '1 day 2 hours'; ts - INTERVAL 1 MONTH; ntz + INTERVAL '1-2' YEAR TO MONTH; ts + INTERVAL '-1 02:03:04.5' DAY TO SECOND
      ts + INTERVAL -1.5 SECONDS; ts + n * INTERVAL 1 HOUR; day + INTERVAL 1 DAY * n; ts + (INTERVAL 1 DAY + INTERVAL 1 MINUTE); ts + INTERVAL 1 MONTH 1 DAY; ts + 1; ts - ntz > INTERVAL 1 DAY; day - DATE '2024-01-01' < INTERVAL 30 DAYS; day + (day - day); '2024-01-01' + INTERVAL 1 HOUR; DATE '2024-01-31' + INTERVAL 1 MONTH; TIMESTAMP '2024-03-31 10:00:00' - INTERVAL 1 MONTH
      date_add(day, n); date_sub(ts, 1); dateadd('2024-01-01', 1); datediff(day, ts); date_diff(day, '2024-01-01'); add_months(day, n); months_between(ts, day); months_between(day, '2023-02-28'); timestampadd(HOUR, n, ts); dateadd(QUARTER, 1, day); timestampadd(DAY, 1, ntz); timestampdiff(DAY, ts, ntz); datediff(MONTH, day, ts); timestampdiff(YEAR, ts, day)
      extract(YEAR FROM day); extract(SECOND FROM ts); extract(dow FROM day); extract(YEAROFWEEK FROM ntz); date_part('doy', ts); datepart('h', ntz); extract(x FROM day); year('2024-05-06'); year(i); dayofmonth(day); dayname(day); monthname(ts); trunc(day, 'MM'); trunc(ts, 'week'); date_trunc('HOUR', ts); date_trunc('quarter', day); date_trunc('millisecond', ts); date_trunc('day', ntz)
      make_date(2023, n, 28); make_date(2023, 2, 29); unix_date(day); date_from_unix_date(n); unix_seconds(ts); unix_millis(ts); unix_micros(ts); timestamp_seconds(i); timestamp_millis(n); timestamp_micros(n); from_unixtime(i); from_unixtime(n, 'yyyy'); from_utc_timestamp(ts, 'America/New_York'); to_utc_timestamp(ts, 'Europe/Paris')
      date_format(ts, 'yyyy-MM-dd HH:mm:ss.SSS'); date_format(day, 'yyyyMM'); date_format(ts, "d/M/yy h:m:s a 'at' EEEE E MMM MMMM D Q XXX"); date_format(ntz, 'yyyy-MM-dd-HH'); date_format(day, 'YYYY'); to_date('03/04/2026', 'dd/MM/yyyy'); to_date('3/4/26', 'M/d/yy'); to_date('20260230', 'yyyyMMdd'); to_date(20260203, 'yyyyMMdd'); to_date('5 JAN 2026', 'd MMM yyyy'); to_date(num)
      to_timestamp('2026-01-02T03:04:05.6+01:00', "yyyy-MM-dd'T'HH:mm:ss.SSSXXX"); to_timestamp('12:30 AM', 'hh:mm a'); to_timestamp(n); try_to_timestamp(s, 'yyyy'); try_to_timestamp(s); try_to_date(s); to_timestamp_ntz('2026-01-02 03', 'yyyy-MM-dd HH'); to_timestamp_ltz(day); unix_timestamp('2026-01-02 03:04:05'); to_unix_timestamp('2026', 'yyyy')`,
  ],
  edges: list`
    string(16777216F / 4); string(1e-10F); string(-0F); string(float('nan')); CAST(f AS decimal(20,10)); CAST(1e-30 AS decimal(38,35)); CAST(0.005e0 AS decimal(3,2)); CAST('0.0049999' AS decimal(3,2)); CAST('12345678901234567890e-18' AS decimal(4,1)); CAST(' 5 ' AS tinyint); int(2147483647.9); try_cast('1e400' AS double)
    w / w; w / 3; 1 / w; w * 1.5; w - 0.5; w % 0.7; CAST(l AS decimal(38,0)) / 7; CAST(l AS decimal(38,0)) + p; CAST(l AS decimal(38,0)) = w; CAST(p AS decimal(38,10)) * CAST(p AS decimal(38,10)); CAST(0.5 AS decimal(38,38)) / 3; 1.0 / 8 * 100; 0.0000005 / 1; p / 100 * i; p * p * p; (p + 1) / (p - 1) / 3; 2Y * p; 100 * p; p - 1L; w > i; w = 1; p < l
    round(1.005e0, 2); round(1e-30, 2); round(0.285e0, 2); round(123456789.5F); round(2147483647, -1); round(99.95, 1); round(w, -2); bround(0.125, 2); round(NULL); floor(-0.5); ceil(1e30); floor(NULL); abs(-128Y); -(-2147483648); 5 div 2.0; i div -1; (-9223372036854775807L - 1) div n; double(w); float(w); f + p; f = 1.1F; i = 2147483647F; f IN (1.1, 2)
    s < '\uffff'; '😀' > '\uffff'; 'a ' = 'a'; concat_ws('', a); lpad(s, n); rpad(s, 14, 'é😀'); left(s, i); right(s, i); substring(s, -1, i); substring(s, 0); substring(NULL, 1); substring(s, 1, NULL); trim(BOTH '' FROM s); translate(s, '', 'x'); instr(s, '😀'); locate('l', s, 100); ascii('😀'); hex(-1); hex(p); md5(''); md5(concat(d)); 'a\u0000b' LIKE 'a_b'; length('a\u0000b'); s LIKE '%\\\\%'; s ILIKE '%STRAßE%'
    s RLIKE '^[\\p{L} ,]+$'; s RLIKE '[]a]'; s RLIKE '[a-]'; s RLIKE '[\\w-.]'; s RLIKE 'a|'; s RLIKE '\\S\\z'; s RLIKE '[^\\S\\n]'; s RLIKE '(?<w>H)e{1}l{1,}'; s RLIKE '}'; s RLIKE '^$'; s RLIKE '(?i)[^a-z, ]'; regexp_extract(s, '(?:(H)|(e))+', 1); split(s, '[,o]'); split('', ','); split(',a', ','); regexp_replace(s, '(x)?l', '[$1]')
    n IN (NULL); NULL IN (1); NULL = NULL; NULL <=> NULL; NOT NULL; b = 'yes'; day IN (ts, ntz); day > '2024-02-29 01:00:00'; ts > '2024-10-27'; ts = '2024-03-31T04:30:00+02:00'; s IN ('', NULL); CASE NULL WHEN NULL THEN 1 ELSE 2 END; if(NULL, 1, 2); if(b, NULL, st); if(b, m, map('x', 1L)); coalesce(st, struct(0 AS x, '' AS ´y z´)); nullif(s, ''); nullif(NULL, 1); i = 7 = b; 'true' AND b; y IN (7, 300); num BETWEEN 1 AND 50.5
    date_add(day, NULL); day + NULL; ts + NULL; add_months(ts, 12); datediff('2024-03-01', NULL); year(NULL); date(ts) = day; unix_timestamp('x'); weekofyear('2021-01-01'); date_trunc('week', ts); timestampdiff(MONTH, '2024-01-31', '2024-02-29'); timestampdiff(HOUR, ntz, ts); timestampadd(MONTH, n, ts); ts - day >= INTERVAL '0' SECOND; - INTERVAL 1 DAY + day; to_date('2026-1-2', 'yyyy-M-d'); try_to_timestamp('2026-13-01', 'yyyy-MM-dd'); date_format(ts, "''yy''"); to_date(ts, 'yyyy'); timestamp(1.5); int(ntz)
    array(NULL); array('a', 1); size(array()); array(a, NULL); array(st)[0].x; map_values(map(1, NULL)); element_at(m, s); m[1]; element_at(a, 0); array_distinct(array(d, d)); array_contains(array(st), st); array_contains(array(), 1); sort_array(tags); array_max(array(d, 1)); concat(tags, a); string(array(day, NULL)); string(struct(p, ts, a)); string(map(1, st)); transform(a, x -> nullif(x * 2 + n * 3 + 1 - n, 5)); exists(tags, t -> t RLIKE '^a')`,
  collections: list`
    st.x; st.´y z´; ST.X + 1; st['x']; m['a']; m.b; m[s]; a[0]; a[n]; a[NULL]; array(st, st).x; element_at(a, n); element_at(a, -1); element_at(m, 'z'); try_element_at(a, 9); get(a, n); i.x; array(); array(i, p); array(1, NULL); array(day, 1); map(s, i); map('a', 1, 'a', 2); map(1, 'a', 2L, s); map_from_arrays(tags, tags)
    struct(i, s AS t, 1); named_struct('a', i, 'b', a).b; size(a); size(m); cardinality(tags); array_size(a); array_contains(a, 1); array_contains(a, 2.0); array_contains(a, n); array_contains(a, NULL); array_contains(tags, 1); array_position(a, 2); array_remove(a, 1); array_append(a, n); array_prepend(a, 0); array_compact(a); array_distinct(a)
    array_min(a); array_max(tags); sort_array(a); sort_array(a, false); array_sort(a); reverse(a); a || array(9L); concat(a, a); flatten(array(a, a)); array_union(a, array(5, NULL)); array_intersect(a, array(1, 2, NULL)); array_except(a, array(1)); arrays_overlap(a, array(1)); map_keys(m); map_values(m); map_entries(m); map_contains_key(m, 'a')
    transform(a, x -> x + n); transform(a, (x, k) -> x * k); filter(a, x -> x > 1); filter(tags, (t, k) -> k > 0); exists(a, x -> x = 1); forall(a, i -> i > 1); forall(tags, t -> length(upper(t)) > 0); transform(a, x -> filter(a, z -> z < x)); filter(a, x -> x)`,
};
