// Builds two trees. dist/ is the product. build/ holds one module for each source file, for tests to import as "#src/...".
//
// Every actor's thread loads the product afresh, and finding and linking dozens of ES modules took most of its start.
// So each entry point becomes one CommonJS file, in which a module runs only when something first imports it.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { chmodSync, cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { build } from "esbuild";

const ACTOR = join("workers", "actor.ts");
const KERNEL = ".kernel.ts";
const KERNEL_PART = ".part.kernel.ts";
const KERNEL_FLAGS = ["-O3", "--runtime", "stub", "--enable", "simd", "--noAssert", "--use", "abort="];

const COMMON = { platform: "node", target: "node20", logLevel: "warning" };
const PRODUCT = {
  ...COMMON,
  format: "cjs",
  bundle: true,
  metafile: true,
  mainFields: ["module", "main"],
  supported: { "dynamic-import": false },
  // These load native code or threads by path, or are large and rarely needed.
  external: ["lmdb", "koffi", "piscina", "iconv-lite", "fflate", "#dist/*"],
  define: { "import.meta.url": "__filename", "import.meta.resolve": "resolveToUrl" },
  // What `#dist/*` resolves to is known, and asking Node would make each thread load its ES module resolver.
  banner: {
    js: String.raw`"use strict"; const resolveToUrl = (name) =>
      require("node:url").pathToFileURL(__filename.replace(/(workers.)?\w+\.js$/, "") + name.slice("#dist/".length)).href;`,
  },
};
// Each thread keeps its bundle's text. Names stay, for stack traces.
const COMPACT = { minifyWhitespace: true, minifySyntax: true, lineLimit: 500 };
/** Each kind of actor gets its own bundle of workers/actor.ts, without what is behind the hooks that it never calls. */
const NEVER_CALLED_BY = {
  source: "createParser|preview|diagnose|interrupt|release",
  pipe: "run|start|rewound|inherit|preview|diagnose|interrupt|release|create|permissions",
  sink: "diagnose|permissions",
};

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith(".ts") && !name.endsWith(".d.ts"))
    .map((name) => join(folder, name));

/** Compiles one AssemblyScript file, with the parts beside it. The compiler is slow to start, so results are cached. */
async function buildKernel(file) {
  if (file.endsWith(KERNEL_PART)) return;
  const parts = filesIn(join(file, "..")).filter((name) => name.endsWith(KERNEL_PART));
  const texts = [file, ...parts].map((name) => readFileSync(name));
  const hash = createHash("sha256").update(Buffer.concat(texts)).update(KERNEL_FLAGS.join()).digest("hex");
  const cached = join("node_modules", ".cache", "kernels", `${hash}.wasm`);
  if (!existsSync(cached)) {
    const asc = await import("assemblyscript/asc");
    const { error, stderr } = await asc.main([file, "--outFile", cached, ...KERNEL_FLAGS]);
    if (error) throw new Error(`${file}: ${stderr}`);
  }
  cpSync(cached, join("dist", "wasm", `${basename(file, KERNEL)}.wasm`));
}

const onlyFor = (kind) => ({
  name: "only-for",
  setup({ onResolve, onLoad }) {
    // A member of a declaration, with the lines that are indented below it.
    const hook = new RegExp(String.raw`^( +)(async )?\*?(${NEVER_CALLED_BY[kind]})[(:].*\r?\n(\1 .*\r?\n)*`, "gm");
    onLoad({ filter: /src.(sources|sinks).[\w-]+.(index|positions)\.ts$/ }, ({ path }) => ({
      contents: readFileSync(path, "utf8").replace(hook, (text) => text.replaceAll('import(".', 'import("absent:.')),
      loader: "ts",
    }));
    onResolve({ filter: /^absent:|\/(source|pipe|sink)-actor\.js$/ }, ({ path }) =>
      path.endsWith(`/${kind}-actor.js`) ? undefined : { path, namespace: "absent" },
    );
    onLoad({ filter: /./, namespace: "absent" }, ({ path }) => ({
      contents: `throw new Error("the build left ${path} out of a ${kind}'s thread: see esbuild.config.js");`,
    }));
  },
});

/** The AWS SDK goes into a file of its own, which most threads never load. Bundled, it stays the version that was tested. */
async function buildProduct() {
  const inputs = [];
  const bundle = async (options) => inputs.push(...Object.keys((await build(options)).metafile.inputs));
  const sdkPackages = new Set();
  const sdkApart = {
    name: "sdk-apart",
    setup({ onResolve, onLoad }) {
      onResolve({ filter: /^@(aws-sdk|smithy)\// }, ({ path }) => ({ path, namespace: "sdk" }));
      onLoad({ filter: /./, namespace: "sdk" }, ({ path }) => {
        sdkPackages.add(path);
        return { contents: `module.exports = require("#dist/sdk.js")["${path}"]();` };
      });
    },
  };
  for (const kind of Object.keys(NEVER_CALLED_BY)) {
    const plugins = [sdkApart, onlyFor(kind)];
    const define = { ...PRODUCT.define, KIND: `"${kind}"` };
    await bundle({ ...PRODUCT, ...COMPACT, define, entryPoints: [ACTOR], outfile: `dist/workers/${kind}.js`, plugins });
  }
  const workers = filesIn("workers")
    .filter((file) => file !== ACTOR)
    .map((file) => [`workers/${basename(file, ".ts")}`, file]);
  const entryPoints = { tailrace: "src/cli/launch.ts", main: "src/cli/main.ts", ...Object.fromEntries(workers) };
  await bundle({ ...PRODUCT, ...COMPACT, entryPoints, outdir: "dist", plugins: [sdkApart] });

  const loaders = [...sdkPackages].sort().map((name) => `exports["${name}"] = () => require("${name}");`);
  await bundle({
    ...PRODUCT,
    stdin: { contents: loaders.join("\n"), resolveDir: "." },
    outfile: "dist/sdk.js",
    minifyWhitespace: true,
  });
  // The folders of the libraries that went in, for a package's notices.
  const bundled = new Set(inputs.flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []));
  writeFileSync("build/bundled.json", JSON.stringify([...bundled].sort()));
  writeFileSync("dist/package.json", JSON.stringify({ type: "commonjs", imports: { "#dist/*": "./*" } }));
  chmodSync("dist/tailrace.js", 0o755);
  // For users' modules: the one `import()` that stays as it is, and the types that they are written against.
  writeFileSync("dist/import.js", "module.exports = (url) => import(url);\n");
  cpSync("src/contracts/module-api.ts", "dist/index.d.ts");
}

function saveBytecode() {
  const script = 'import("#src/base/bytecode.js").then(({ saveBytecode }) => saveBytecode(...process.argv.slice(1)))';
  for (const role of ["run", ...Object.keys(NEVER_CALLED_BY)]) {
    const bundle = role === "run" ? "main.js" : `workers/${role}.js`;
    execFileSync(process.execPath, ["--eval", script, resolve("dist", bundle), role]);
  }
}

const sources = filesIn("src");
for (const folder of ["dist", "build"]) rmSync(folder, { recursive: true, force: true });
for (const folder of ["dist/wasm", "build"]) mkdirSync(folder, { recursive: true });
await Promise.all([
  buildProduct(),
  build({
    ...COMMON,
    format: "esm",
    entryPoints: sources.filter((file) => !file.endsWith(KERNEL)),
    outdir: "build",
    outbase: ".",
  }),
  build({
    entryPoints: ["page.js", "page.css", "index.html"].map((name) => join("src", "agent", "web", "page", name)),
    outdir: "dist/web",
    loader: { ".html": "copy" },
    format: "esm",
    bundle: true,
    logLevel: "warning",
  }),
]);
for (const file of sources.filter((name) => name.endsWith(KERNEL))) await buildKernel(file);
saveBytecode();
