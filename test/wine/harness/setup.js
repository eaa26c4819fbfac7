// Runs before the suite, so that no test waits for a download.
import { installSystemPackages, nativePackages, nodeExe, templatePrefix } from "./install.js";

installSystemPackages();
nodeExe();
nativePackages();
templatePrefix();
