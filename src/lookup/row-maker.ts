import { compileMaker } from "../decoder/plain-objects.ts";
import type { UnknownRow } from "../schema/row.ts";
import type { KeptColumn } from "./kept-column.ts";

export type RowMaker = (columns: KeptColumn[], index: number) => UnknownRow;

/** Returns a function that makes one row from columns in the order of `names`. */
export function rowMakerOf(names: readonly string[]): RowMaker {
  const properties = names.map((name, at) => [name, `columns[${at}].get(index)`] as const);
  return (
    compileMaker<RowMaker>("columns, index", properties) ??
    ((columns, index) => Object.fromEntries(names.map((name, at) => [name, columns[at].get(index)])))
  );
}
