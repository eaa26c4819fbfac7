// Builds two trees. dist/ is the product: bundled and split, so that a thread loads only what it uses.
// build/ holds one module for each source file, for tests to import as "#src/...".
import { createHash } from "node:crypto";
import { chmodSync, cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { build } from "esbuild";

const KERNEL = ".kernel.ts";
const KERNEL_FLAGS = ["-O3", "--runtime", "stub", "--enable", "simd", "--noAssert", "--use", "abort="];

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith(".ts") && !name.endsWith(".d.ts"))
    .map((name) => join(folder, name));

/** Compiles one self-contained AssemblyScript file. The compiler is slow to start, so results are cached. */
async function buildKernel(file) {
  const hash = createHash("sha256").update(readFileSync(file)).update(KERNEL_FLAGS.join()).digest("hex");
  const cached = join("node_modules", ".cache", "kernels", `${hash}.wasm`);
  if (!existsSync(cached)) {
    const asc = await import("assemblyscript/asc");
    const { error, stderr } = await asc.main([file, "--outFile", cached, ...KERNEL_FLAGS]);
    if (error) throw new Error(`${file}: ${stderr}`);
  }
  cpSync(cached, join("dist", "wasm", `${basename(file, KERNEL)}.wasm`));
}

const sources = filesIn("src");
const common = { platform: "node", format: "esm", target: "node20", logLevel: "warning" };
const workers = filesIn("workers").map((file) => [`workers/${basename(file, ".ts")}`, file]);

for (const folder of ["dist", "build"]) rmSync(folder, { recursive: true, force: true });
mkdirSync("dist/wasm", { recursive: true });
await Promise.all([
  build({
    ...common,
    entryPoints: { tailrace: "src/cli/main.ts", ...Object.fromEntries(workers) },
    outdir: "dist",
    chunkNames: "chunks/[name]-[hash]",
    bundle: true,
    splitting: true,
    // Libraries are bundled too: finding and parsing their many files costs each thread more than it takes to start.
    // These three load native code or thread entry points by path.
    external: ["lmdb", "koffi", "piscina"],
    mainFields: ["module", "main"],
    banner: { js: 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);' },
  }),
  build({ ...common, entryPoints: sources.filter((file) => !file.endsWith(KERNEL)), outdir: "build", outbase: "." }),
  build({
    entryPoints: ["page.js", "page.css", "index.html"].map((name) => join("src", "web", "page", name)),
    outdir: "dist/web",
    loader: { ".html": "copy" },
    format: "esm",
    bundle: true,
    logLevel: "warning",
  }),
]);
for (const file of sources.filter((name) => name.endsWith(KERNEL))) await buildKernel(file);
chmodSync("dist/tailrace.js", 0o755);
