import { statSync } from "node:fs";
import { mayBlock } from "../../base/blocking.js";
import type { Findings } from "../../contracts/declaration.js";
import type { Options } from "../../contracts/options.js";
import { defineSource } from "../../contracts/source.js";
import {
  checkParserOptions,
  directoryParserOptions,
  exchangeParserOptions,
  type FileSourceType,
  iisParserOptions,
  ulsParserOptions,
} from "../../records/parsers/options.js";
import { checkFinishOptions } from "./finished/options.js";
import { type TailerOptions, tailerOptions } from "./options.js";
import { filePositions } from "./positions.js";
import { explainFailure } from "./problems.js";

export function checkTailerOptions(options: TailerOptions, findings: Findings): void {
  const { Directory, IncludeDirectoryFilter, IncludeSubdirectories } = options;
  try {
    if (mayBlock() && !statSync(Directory).isDirectory()) {
      findings.warn("Directory", `${Directory} is not a folder`, "put the file's name in FileNameFilter");
    }
  } catch (error) {
    const { reason, fix } = explainFailure(Directory, error);
    findings.warn("Directory", reason, fix);
  }
  for (const key of ["FileNameFilter", "ExcludeFilter"] as const) {
    const filter = options[key] ?? "";
    if (/[,;]|^\s|\s$|\s\||\|\s/.test(filter)) {
      findings.warn(
        key,
        "commas, semicolons and spaces count as part of the file's name",
        'separate patterns by "|" alone, as in "*.log|*.txt"',
      );
    }
    if (/(^|\|)([\\/]|[a-z]:[\\/])|(^|[|\\/])\.\.[\\/]/i.test(filter)) {
      findings.warn(key, "a path in it is taken to lie below Directory", 'write it from there on, as in "app/*.log"');
    }
  }
  if (IncludeDirectoryFilter && !IncludeSubdirectories && !/[\\/]/.test(options.FileNameFilter)) {
    findings.warn("IncludeDirectoryFilter", "no file can match", "set IncludeSubdirectories to true");
  }
}

const defineFileSource = (type: FileSourceType, summary: string, parserOptions: Options) =>
  defineSource<typeof tailerOptions>({
    type,
    summary,
    emits: "records",
    ignoresConsumers: true,
    options: { ...tailerOptions, ...parserOptions },
    check(options, findings) {
      checkTailerOptions(options, findings);
      checkFinishOptions(options, findings);
      checkParserOptions(type, options, findings);
    },
    where: ({ Directory, FileNameFilter }) => `${FileNameFilter} in ${Directory}`,
    positions: filePositions(type),
    keepsBookmarks: (options) => options.InitialPosition !== "EOS",
    async run(options, context) {
      const { Tailer } = await import("./tailer.js");
      await new Tailer({ ...options, type }, context).run();
    },
    async createParser(options, context) {
      const { createFileParser } = await import("../../records/parsers/index.js");
      return createFileParser(type, options, context);
    },
    async *preview(options, file, context) {
      const { previewFile } = await import("./preview.js");
      yield* previewFile({ ...options, type }, file, context);
    },
    async diagnose(options) {
      const { diagnoseFiles } = await import("./diagnose.js");
      return diagnoseFiles(options);
    },
  });

export const fileSources = [
  defineFileSource("DirectorySource", "Follows the text logs in a folder.", directoryParserOptions),
  defineFileSource("W3SVCLogSource", "Follows IIS logs, and others in the W3C extended format.", iisParserOptions),
  defineFileSource("ExchangeLogSource", "Follows Microsoft Exchange logs.", exchangeParserOptions),
  defineFileSource("ULSSource", "Follows SharePoint's Unified Logging Service logs.", ulsParserOptions),
];
