// Random pairs of manifests, and what going from one to the other must do to the rows. It shares no code
// with the planner: every cell is a small number, held as the text or number that its column would show.
import fc from "fast-check";

const TYPES = ["byte", "int", "long", "double", "decimal(10,2)", "string"] as const;
type Leaf = (typeof TYPES)[number];

interface Column {
  /** Undefined in the manifest that lacks the column. */
  a?: { name: string; type: Leaf };
  b?: { name: string; type: Leaf; notNull: boolean };
  shape: "leaf" | "struct" | "array";
  fields: Column[];
  /** Its place in B. */
  rank: number;
  /** One for each row. A struct or array is null where this is. */
  cells: (number | null)[];
}

const ROWS = 3;
const often = <T>(usual: T, ...others: T[]) => fc.constantFrom(usual, usual, usual, ...others);

function columnArbitrary(name: string, depth: number): fc.Arbitrary<Column> {
  return fc
    .record({
      fate: often("kept", "renamed", "dropped", "added"),
      shape: depth < 2 ? often("leaf", "struct", "array") : fc.constant("leaf"),
      type: fc.constantFrom(...TYPES),
      newType: fc.oneof(
        { weight: 3, arbitrary: fc.constant(undefined) },
        { weight: 1, arbitrary: fc.constantFrom(...TYPES) },
      ),
      notNull: fc.integer({ min: 0, max: 11 }).map((roll) => depth === 0 && roll === 11),
      rank: fc.nat(3),
      cells: fc.array(fc.constantFrom(0, 7, 7, -3, -3, 300, 2.5, null), { minLength: ROWS, maxLength: ROWS }),
      fields: depth < 2 ? columnsArbitrary(depth + 1, 1) : fc.constant([]),
    })
    .map(({ fate, shape, type, newType = type, notNull, rank, cells, fields }) => ({
      a: fate === "added" ? undefined : { name, type },
      b:
        fate === "dropped"
          ? undefined
          : { name: fate === "renamed" ? `${name}_new` : name, type: newType, notNull },
      shape,
      fields: shape === "leaf" ? [] : fields,
      rank,
      cells: cells.map((cell) => (cell === null || fits(cell, type) ? cell : 1)),
    }));
}

/** Each level has one column that always stays, so that no struct is ever empty. */
function columnsArbitrary(depth: number, count: number) {
  const key = { name: "k", type: "long" as const, notNull: false };
  const anchor: Column = { a: key, b: key, shape: "leaf", fields: [], rank: 1, cells: [1, 2, 3] };
  const others = Array.from({ length: count }, (_, index) => columnArbitrary(`c${index}`, depth));
  return fc.tuple(...others).map((columns) => [anchor, ...columns]);
}

const settings = fc.record({
  partition: fc.option(fc.integer({ min: 1, max: 3 }), { nil: undefined, freq: 2 }),
  mapping: often(false, true),
  widening: fc.boolean(),
});

export const pairArbitrary = fc
  .record({
    columns: columnsArbitrary(0, 3),
    a: settings,
    b: settings,
    ceiling: often(false, true),
    constrained: fc.integer({ min: 1, max: 12 }),
  })
  .map(({ columns, a, b, ceiling, constrained }) => {
    const checked =
      columns[constrained]?.b && isNumber(columns[constrained]) ? columns[constrained] : undefined;
    const manifest = (side: "a" | "b", { partition, mapping, widening }) => {
      const partitioned = columns[partition]?.shape === "leaf" && columns[partition][side];
      return {
        columns: declare(columns, side),
        partitionBy: partitioned ? [partitioned.name] : [],
        properties: ceiling
          ? {}
          : { ...(mapping && { "delta.columnMapping.mode": "name" }), "delta.enableTypeWidening": widening },
        ...(ceiling && { maxProtocol: { readerVersion: 1 } }),
      };
    };
    const indexes = Array.from({ length: ROWS }, (_, index) => index);
    const violates = (cell: number | null) => cell === null || cell < 0;
    return {
      a: manifest("a", a),
      b: {
        ...manifest("b", b),
        dropColumns: droppedPaths(columns),
        constraints: checked ? { ok: `${checked.b.name} >= 0` } : {},
      },
      rowsA: indexes.map((row) => rowOf(columns, "a", row)),
      rowsB: indexes.map((row) => rowOf(columns, "b", row)),
      isBlocked:
        indexes.some((row) => isRefused(columns, row)) ||
        (checked !== undefined && (!checked.a || checked.cells.some(violates))),
    };
  });

const isNumber = (column: Column) => column.shape === "leaf" && column.b?.type !== "string";

function fits(value: number, type: Leaf) {
  if (type === "byte") return Number.isInteger(value) && Math.abs(value) < 128;
  return Number.isInteger(value) || (type !== "int" && type !== "long");
}

function declare(columns: Column[], side: "a" | "b", isNew = false) {
  const present = columns.filter((column) => column[side]);
  return (side === "a" ? present : present.toSorted((left, right) => left.rank - right.rank)).map(
    (column) => {
      const { name, type } = column[side];
      const { a, b, shape } = column;
      return {
        name,
        type: { leaf: type, struct: "struct", array: "array<struct>" }[shape],
        ...(shape !== "leaf" && { fields: declare(column.fields, side, isNew || !a) }),
        ...(side === "b" && b.notNull && { nullable: false }),
        ...(side === "b" && !isNew && a && a.name !== name && { renamedFrom: a.name }),
      };
    },
  );
}

function droppedPaths(columns: Column[]): string[] {
  return columns.flatMap(({ a, b, fields }) => {
    if (!a) return [];
    return b ? droppedPaths(fields).map((path) => `${b.name}.${path}`) : [a.name];
  });
}

function rowOf(columns: Column[], side: "a" | "b", row: number) {
  const entries = columns
    .filter((column) => column[side])
    .map((column) => [column[side].name, cellOf(column, side, row)]);
  return Object.fromEntries(entries);
}

function cellOf(column: Column, side: "a" | "b", row: number) {
  const value = column.cells[row];
  if (!column.a || value === null) return null;
  if (column.shape === "struct") return rowOf(column.fields, side, row);
  if (column.shape === "array") return [rowOf(column.fields, side, row), null];
  const { type } = column[side];
  if (type === "decimal(10,2)" || (type === "string" && column.a.type === "decimal(10,2)"))
    return value.toFixed(2);
  if (type !== "string") return value;
  return column.a.type === "double" ? value.toFixed(1) : String(value);
}

function isRefused(columns: Column[], row: number): boolean {
  return columns.some(({ a, b, shape, fields, cells }) => {
    if (!b) return false;
    const value = a ? cells[row] : null;
    if (value === null) return b.notNull;
    return shape === "leaf" ? !fits(value, b.type) : isRefused(fields, row);
  });
}
