// Runs first in a release that has the fault which C:\fault names.
const fs = require("node:fs");

const fault = fs.readFileSync("C:\\fault", "utf8");
const wrap = (holder, name, first) => {
  const real = holder[name];
  holder[name] = (path, ...rest) => {
    first(String(path));
    return real(path, ...rest);
  };
};

// It cannot open the state.
if (fault === "service-fails" && process.argv.includes("run")) {
  wrap(fs, "readFileSync", (path) => {
    if (path.endsWith("\\format")) throw new Error("this release is broken");
  });
}
// By then the service runs the new release.
if (fault === "setup-dies") wrap(fs.promises, "open", (path) => path.includes("tailrace.cmd") && process.exit(3));
