import { asAddress } from "./addresses.js";
import { type Cursor, readScalar, type Scalar, unsignedOf } from "./scalars.js";
import type { Amount, Field } from "./schema.js";

export type Struct = Map<string, Datum>;
export type Datum = Scalar | Datum[] | Struct;

export interface Payload {
  members: Struct;
  /** Each top-level field that could be read, in the schema's order, lengths included. */
  inserts: Datum[];
  /** False when the data does not fit the schema. What is left of it is then the member `_Undecoded`. */
  whole: boolean;
}

/** An event is at most 64 KiB, but values of no bytes, in arrays within arrays, could fill any memory. */
const MAX_CHARS = 1 << 20;
/** Roughly what a value takes when written out. */
const VALUE_CHARS = 4;
const UNDECODED = "_Undecoded";

interface Member {
  field: Field;
  /** Undefined for a length that stands just before its array or text. */
  name: string | undefined;
  members: Member[] | undefined;
}

const refersTo = (amount: Amount | undefined, { index }: Field) => typeof amount === "object" && amount.from === index;

function membersOf(fields: readonly Field[]): Member[] {
  const taken = new Set([UNDECODED]);
  return fields.map((field, at) => {
    const members = field.members && membersOf(field.members);
    const next = fields[at + 1];
    if (refersTo(next?.count, field) || refersTo(next?.length, field)) return { field, name: undefined, members };
    let name = field.name.replace(/\W/g, "");
    while (name === "" || taken.has(name)) name += `_${at + 1}`;
    taken.add(name);
    return { field, name, members };
  });
}

/** Decodes the data of the events of one schema. */
export class PayloadDecoder {
  readonly #members: Member[] | undefined;
  /** The latest value of each integer field, by its index, for later fields to take their length from. */
  readonly #amounts: (number | undefined)[] = [];
  #chars = 0;

  constructor(
    fields: readonly Field[] | undefined,
    readonly decodesAddresses = false,
  ) {
    this.#members = fields && membersOf(fields);
  }

  decode(cursor: Cursor): Payload {
    const payload: Payload = { members: new Map(), inserts: [], whole: this.#members !== undefined };
    this.#amounts.fill(undefined);
    this.#chars = 0;
    let decodedTo = 0;
    try {
      for (const member of this.#members ?? []) {
        const datum = this.#read(member, cursor);
        payload.inserts.push(datum);
        if (member.name === undefined) continue;
        payload.members.set(member.name, datum);
        decodedTo = cursor.at;
      }
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      payload.whole = false;
    }
    if (!payload.whole && decodedTo < cursor.data.length)
      payload.members.set(UNDECODED, cursor.data.subarray(decodedTo));
    return payload;
  }

  #read(member: Member, cursor: Cursor): Datum {
    this.#spend(member.name?.length ?? 1);
    const count = this.#amount(member.field.count);
    if (count === undefined) return this.#readOne(member, cursor);
    const items: Datum[] = [];
    while (items.length < count) items.push(this.#readOne(member, cursor));
    return items;
  }

  #readOne({ field, members }: Member, cursor: Cursor): Datum {
    this.#spend(VALUE_CHARS);
    if (!members) {
      const value = readScalar(cursor, this.#amount(field.length), field);
      if (typeof value === "bigint") this.#amounts[field.index] = Number(unsignedOf(value, field));
      return this.decodesAddresses ? asAddress(value, field) : value;
    }
    const struct: Struct = new Map();
    for (const inner of members) {
      const datum = this.#read(inner, cursor);
      if (inner.name !== undefined) struct.set(inner.name, datum);
    }
    return struct;
  }

  #spend(chars: number): void {
    this.#chars += chars;
    if (this.#chars > MAX_CHARS) throw new RangeError("the event has too many values");
  }

  #amount(amount: Amount | undefined): number | undefined {
    if (typeof amount !== "object") return amount;
    const value = this.#amounts[amount.from];
    if (value === undefined) throw new RangeError("a length names a field that holds no number");
    return value;
  }
}
