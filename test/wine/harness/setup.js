// Runs before the suite, so that no test waits for a download.
import { installSystemPackages, nodeLicense } from "../../../config/deploy/windows/downloads.js";
import { MSI_TOOLS } from "../../../config/deploy/windows/msi.js";
import { templatePrefix } from "../../../config/deploy/windows/wine.js";
import { GCC, nativePackages, nodeExe } from "./install.js";

installSystemPackages({
  wine: ["wine", "wine64"],
  [GCC]: ["gcc-mingw-w64-x86-64-win32"],
  unzip: ["unzip"],
  ...MSI_TOOLS,
});
nodeExe();
nodeLicense();
nativePackages();
templatePrefix();
