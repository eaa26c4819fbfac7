// Makes an MSI of a folder from layout.js, with Debian's wixl and msibuild.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { digest, sha256 } from "./downloads.js";
import { filesIn } from "./layout.js";

export const MSI_TOOLS = { wixl: ["wixl"], msibuild: ["msitools"] };

/** Custom action types: a command line that runs as SYSTEM while the changes are made, or while they are undone. */
const DEFERRED = 34 | 0x400 | 0x800;
const MAY_FAIL = DEFERRED | 0x40;
const ON_ROLLBACK = MAY_FAIL | 0x100;
const [ONLY_DETECT, WITH_MINIMUM, WITH_MAXIMUM] = [2, 0x100, 0x200];
/** The same in every release, for ever. */
const UPGRADE_CODE = "7C1B6E0A-52D4-4F3B-9E58-3A6D0C84F1B7";
const PROPERTIES = { config: "CONFIG", "state-dir": "STATEDIR", listen: "LISTEN", migrate: "MIGRATE", start: "START" };
const EVENT_SOURCE = String.raw`SYSTEM\CurrentControlSet\Services\EventLog\Application\Tailrace`;

/** A file in each release's folder. Its copy beside those folders, as tailrace.cmd, is the command on the PATH. */
const COMMAND = { id: "Command", name: "command.txt" };

const service = (folder, action) => String.raw`"[${folder}]node.exe" "[${folder}]dist\tailrace.js" service ${action}`;
// The space keeps a backslash at the end of a value from escaping the quote.
const setupFlags = Object.entries(PROPERTIES).map(([flag, property]) => `--${flag} "[${property}] "`);

/** A repair, which any user may start, runs none of these, and so takes no properties to SYSTEM. */
const ACTIONS = [
  // Undoing runs backwards, so this one comes last. Wine's way to undo the files takes the command with them.
  ["RestoreCommand", 1501, ON_ROLLBACK, "NOT Installed AND PREVIOUS", service("PREVIOUS", "setup")],
  // Should it fail, Windows still removes the main service, by the package's own row for it.
  ["Teardown", 1850, MAY_FAIL, 'REMOVE="ALL" AND NOT UPGRADINGPRODUCTCODE', service("RELEASEDIR", "teardown")],
  ["UndoInstall", 6500, ON_ROLLBACK, "NOT Installed AND NOT PREVIOUS", service("RELEASEDIR", "teardown")],
  ["UndoUpgrade", 6501, ON_ROLLBACK, "NOT Installed AND PREVIOUS", service("PREVIOUS", "setup")],
  ["Setup", 6502, DEFERRED, "NOT Installed", service("RELEASEDIR", `setup ${setupFlags.join(" ")}`)],
];

const related = (ActionProperty, VersionMin, VersionMax, Attributes) => ({
  UpgradeCode: `{${UPGRADE_CODE}}`,
  ...{ ActionProperty, VersionMin, VersionMax, Attributes },
});

const rowsOf = (version) => ({
  // Another build of the same version counts as older. wixl would drop the flag that says so.
  Upgrade: [
    related("OLDER", "0.0.0", version, WITH_MINIMUM | WITH_MAXIMUM),
    related("NEWER", version, "127.0.0", ONLY_DETECT),
  ],
  CustomAction: ACTIONS.map(([Action, , Type, , Target]) => ({ Action, Type, Source: "INSTALLDIR", Target })),
  InstallExecuteSequence: [
    { Action: "FindRelatedProducts", Sequence: 25 },
    { Action: "RemoveEnvironmentStrings", Sequence: 3300 },
    { Action: "DuplicateFiles", Condition: "Installed AND REINSTALL", Sequence: 4210 },
    { Action: "WriteEnvironmentStrings", Condition: "NOT PREVIOUS", Sequence: 5200 },
    ...ACTIONS.map(([Action, Sequence, , Condition]) => ({ Action, Condition, Sequence })),
  ],
  InstallUISequence: [{ Action: "FindRelatedProducts", Sequence: 25 }],
  // Appended to the machine's PATH at the install, and taken out at the removal.
  Environment: [{ Environment: "Path", Name: "=-*PATH", Value: "[~];[INSTALLDIR]", Component_: "Machine" }],
  // For a repair. At an install "service setup" makes this copy, once the release is in service.
  DuplicateFile: [
    {
      FileKey: "Command",
      Component_: COMMAND.id,
      File_: COMMAND.id,
      DestName: "tailrace.cmd",
      DestFolder: "INSTALLDIR",
    },
  ],
  // What "service setup" leaves. The name "-" deletes a key at the removal.
  Registry: [
    { Registry: "OwnKey", Root: 2, Key: "SOFTWARE\\Tailrace", Name: "-", Component_: "Machine" },
    { Registry: "EventSource", Root: 2, Key: EVENT_SOURCE, Name: "-", Component_: "Machine" },
  ],
  RemoveFile: [
    { FileKey: "Command", Component_: "Machine", FileName: "tailrace.cmd", DirProperty: "INSTALLDIR", InstallMode: 2 },
    { FileKey: "Folder", Component_: "Machine", DirProperty: "INSTALLDIR", InstallMode: 2 },
  ],
});

function insert(table, row) {
  const columns = Object.keys(row).map((column) => `\`${column}\``);
  const values = Object.values(row).map((value) => (typeof value === "number" ? value : `'${value}'`));
  return `INSERT INTO \`${table}\` (${columns.join(", ")}) VALUES (${values.join(", ")})`;
}

const secured = ["OLDER", "NEWER", "PREVIOUS", "INSTALLDIR", ...Object.values(PROPERTIES)].join(";");
const queriesOf = (version) => [
  "CREATE TABLE `Environment` (`Environment` CHAR(72) NOT NULL, `Name` CHAR(255) NOT NULL LOCALIZABLE, " +
    "`Value` CHAR(255) LOCALIZABLE, `Component_` CHAR(72) NOT NULL PRIMARY KEY `Environment`)",
  "CREATE TABLE `DuplicateFile` (`FileKey` CHAR(72) NOT NULL, `Component_` CHAR(72) NOT NULL, `File_` CHAR(72) NOT NULL, " +
    "`DestName` CHAR(255) LOCALIZABLE, `DestFolder` CHAR(72) PRIMARY KEY `FileKey`)",
  ...Object.entries(rowsOf(version)).flatMap(([table, rows]) => rows.map((row) => insert(table, row))),
  insert("Property", { Property: "SecureCustomProperties", Value: secured }),
  // "Setup" starts the service, and an upgrade leaves the machine's settings as they are.
  "DELETE FROM `InstallExecuteSequence` WHERE `Action` = 'StartServices'",
  "UPDATE `InstallExecuteSequence` SET `Condition` = 'NOT PREVIOUS' WHERE `Action` = 'WriteRegistryValues'",
];

const guidOf = (text) =>
  sha256(text)
    .toUpperCase()
    .replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, "$1-$2-$3-$4-$5");
const attribute = (text) => `"${text.replace(/[&<"]/g, (char) => `&#${char.charCodeAt(0)};`)}"`;

function componentOf(id, name, source, place) {
  const file = `<File Id="${id}" Name=${attribute(name)} Source=${attribute(source)} KeyPath="yes" />`;
  return `<Component Id="${id}" Guid="${guidOf(place)}" Win64="yes">${file}</Component>`;
}

/** The elements for what is in `path`: a component for each file, whose id is added to `ids`. */
function elementsOf(folder, path, release, ids) {
  return readdirSync(join(folder, path), { withFileTypes: true }).flatMap((entry) => {
    const inner = join(path, entry.name);
    const id = `_${digest(inner)}`;
    if (entry.isDirectory()) {
      return [
        `<Directory Id="${id}" Name=${attribute(entry.name)}>`,
        ...elementsOf(folder, inner, release, ids),
        "</Directory>",
      ];
    }
    ids.push(id);
    return componentOf(id, entry.name, inner, join(release, inner));
  });
}

/** The release's folder is named for its content, so that any two builds that differ can lie side by side. */
export function buildMsi(folder, version, msi) {
  const content = digest(...filesIn(folder).map((file) => file + sha256(readFileSync(join(folder, file)))));
  const release = `${version}-${content.slice(0, 8)}`;
  const ids = [COMMAND.id];
  writeFileSync(`${msi}.cmd`, `@"%~dp0${release}\\node.exe" "%~dp0${release}\\dist\\tailrace.js" %*\r\n`);
  const command = componentOf(COMMAND.id, COMMAND.name, relative(folder, `${msi}.cmd`), join(release, COMMAND.name));
  const files = [command, ...elementsOf(folder, "", release, ids)].join("\n");
  const source = readFileSync(join(import.meta.dirname, "tailrace.wxs"), "utf8")
    .replace("<!--files-->", () => files)
    .replace("<!--components-->", ids.map((id) => `<ComponentRef Id="${id}" />`).join("\n"));
  const [Version] = /^[\d.]+/.exec(version);
  const variables = { ProductCode: guidOf(release), UpgradeCode: UPGRADE_CODE, Version, Release: release };
  const defines = Object.entries(variables).flatMap(([name, value]) => ["-D", `${name}=${value}`]);
  writeFileSync(`${msi}.wxs`, source);
  execFileSync("wixl", ["--arch", "x64", ...defines, "-o", msi, `${msi}.wxs`], { cwd: folder, stdio: "inherit" });
  for (const ending of ["wxs", "cmd"]) rmSync(`${msi}.${ending}`);
  // With a package code of its own, a second build of the same files could not be installed over the first.
  const summary = ["-s", "Tailrace", "Tailrace", "x64;1033", `{${guidOf(`package ${release}`)}}`];
  const queries = queriesOf(Version).flatMap((query) => ["-q", query]);
  for (const edits of [queries, summary]) execFileSync("msibuild", [msi, ...edits], { stdio: "inherit" });
}
