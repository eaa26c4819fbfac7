import { promisify } from "node:util";
import { crc32, deflateRaw } from "node:zlib";
import { Zip, type ZipInputFile } from "fflate";

const DEFLATED = 8;

/** An archive of one file. zlib deflates, off this thread and faster than fflate, which only writes the container. */
export async function zipOf(filename: string, content: Buffer): Promise<Buffer> {
  const deflated = await promisify(deflateRaw)(content, { chunkSize: 256 << 10 });
  const pieces: Uint8Array[] = [];
  const archive = new Zip((error, piece) => {
    if (error) throw error;
    pieces.push(piece);
  });
  const entry: ZipInputFile = { filename, size: content.length, crc: crc32(content), compression: DEFLATED };
  archive.add(entry);
  entry.ondata!(null, deflated as Uint8Array<ArrayBuffer>, true);
  archive.end();
  return Buffer.concat(pieces);
}
