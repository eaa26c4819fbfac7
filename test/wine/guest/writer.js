// A log writer that shares its file with nobody, until the file `release` exists.
import { constants, existsSync, openSync, writeSync } from "node:fs";
import { until } from "../harness/machine.js";

const UV_FS_O_EXLOCK = 0x10000000;
const [file, text, release] = process.argv.slice(2);

writeSync(openSync(file, constants.O_WRONLY | constants.O_CREAT | UV_FS_O_EXLOCK), `${text}\r\n`);
console.log("locked");
await until(() => existsSync(release));
