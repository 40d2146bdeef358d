// Splits a query into words, quoted texts and symbols, whichever engine it is written for.

export interface QueryToken {
  /** A bare word in lower case, or a symbol. Empty for quoted text. */
  readonly keyword: string;
  /** What the token is called if it stands for a name. DuckDB takes even a string as a table's name. */
  readonly name?: string;
  readonly offset: number;
  readonly end: number;
}

const pattern = (...quoted: readonly string[]): RegExp =>
  new RegExp(
    [
      String.raw`(?<blank>\s+|--[^\r\n]*|/\*)`,
      `(?<quoted>${quoted.join("|")}|\`[^\`]*(?:\`\`[^\`]*)*\`)`,
      String.raw`(?<word>[\p{L}\p{N}_][\p{L}\p{M}\p{N}_$]*)`,
      "::|.",
    ].join("|"),
    "suy",
  );

const DUCKDB = pattern(
  String.raw`[eE]'[^'\\]*(?:(?:\\.|'')[^'\\]*)*'?`,
  "'[^']*(?:''[^']*)*'",
  '"[^"]*(?:""[^"]*)*"',
  String.raw`(?<tag>\$(?:[\p{L}_][\p{L}\p{N}_]*)?\$).*?(?:\k<tag>|$)`,
);
const SPARK = pattern(
  `[rR](?:'[^']*'|"[^"]*")`,
  String.raw`'[^'\\]*(?:\\.[^'\\]*)*'?`,
  String.raw`"[^"\\]*(?:\\.[^"\\]*)*"?`,
);

/**
 * The dialects disagree on whether a backslash escapes a quote. Where that matters, reading Spark's SQL by DuckDB's
 * rules leaves a backslash or a quote outside every string.
 */
export function queryTokens(sql: string): QueryToken[] {
  const tokens = split(sql, DUCKDB);
  return tokens.some(({ keyword }) => ["\\", "'", '"'].includes(keyword)) ? split(sql, SPARK) : tokens;
}

function split(sql: string, token: RegExp): QueryToken[] {
  const tokens: QueryToken[] = [];
  for (let offset = 0; offset < sql.length; ) {
    token.lastIndex = offset;
    const match = token.exec(sql);
    const text = match?.[0] ?? sql.charAt(offset);
    const { blank, quoted, word } = match?.groups ?? {};
    const end = text === "/*" ? (commentEnd(sql, offset) ?? sql.length) : offset + text.length;
    if (quoted) tokens.push({ keyword: "", name: quoted.slice(1, -1), offset, end });
    else if (!blank) tokens.push({ keyword: text.toLowerCase(), name: word, offset, end });
    offset = end;
  }
  return tokens;
}

/** Block comments nest. Undefined for one that is never closed. */
export function commentEnd(sql: string, start: number): number | undefined {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = start;
  let depth = 0;
  for (let mark = marks.exec(sql); mark; mark = marks.exec(sql)) {
    depth += mark[0] === "/*" ? 1 : -1;
    if (depth === 0) return marks.lastIndex;
  }
  return undefined;
}
