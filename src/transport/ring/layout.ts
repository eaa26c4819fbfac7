/**
 * A ring between actors: one writer, and readers that each see every frame. The supervisor owns the memory, so a ring
 * outlives the threads at its ends. All fields are little-endian.
 *
 *   byte     type  field        stored by
 *      0     i32   written      writer      bytes published so far, wrapping at 2^32
 *      4     i32   readerBell   writer      changes whenever readers should look again
 *      8     i32   blocked      writer      1 while it waits for room
 *     12     i32   lock         either      who may touch the free part of the frame area: writer or supervisor
 *     16     i32   reach        either      the furthest offset written since the supervisor last set this to 0
 *    128     i32   writerBell   readers     changes whenever the writer should look again
 *    132     i32   slotCount    supervisor  slots that have ever been used
 *    136     i32   patience     supervisor  milliseconds for which every sink downstream lets a record wait
 *    256     slot[MAX_READERS], 64 bytes each:
 *       +0   i32   active       supervisor
 *       +4   i32   released     its reader  bytes that it will never need again, wrapping at 2^32
 *       +8   i64   tag          its reader  tag of the last frame that it released
 *   FRAMES_AT      frames, each at a multiple of 16:
 *       +0   u32   length       of the payload; SKIP means "the rest of the area is unused"
 *       +4   u32   waitedMs     how much of that patience its records had used before they were read
 *       +8   f64   tag          a whole number whose meaning the two ends agree on
 *      +16   u8[]  payload
 *
 * The frame area is a power of two in size, so positions survive the wrap. A frame is never split across the end.
 * `written` moves last: a writer that dies mid-frame leaves nothing visible. A reader starts from its `released`:
 * one that dies has its unreleased frames replayed to its successor.
 */
export const MAX_READERS = 256;

// Indexes into an Int32Array. The gap keeps the two sides off each other's cache line.
export const WRITTEN = 0;
export const READER_BELL = 1;
export const BLOCKED = 2;
export const LOCK = 3;
export const REACH = 4;
export const WRITER_BELL = 32;
export const SLOT_COUNT = 33;
export const PATIENCE = 34;
export const activeOf = (slot: number) => 64 + slot * 16;
export const releasedOf = (slot: number) => activeOf(slot) + 1;
/** An index into a BigInt64Array. */
export const tagOf = (slot: number) => activeOf(slot) / 2 + 1;

// Values of the lock.
export const [UNLOCKED, WRITING, SHRINKING] = [0, 1, 2];

export const FRAMES_AT = activeOf(MAX_READERS) * 4;
export const FRAME_HEADER_BYTES = 16;
export const FRAME_WAITED_AT = 4;
export const FRAME_TAG_AT = 8;
export const SKIP = 0xffff_ffff;

export const frameBytes = (payloadBytes: number) => FRAME_HEADER_BYTES + ((payloadBytes + 15) & ~15);
