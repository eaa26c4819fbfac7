// Writes the JSON schema and the reference tables from the components' declarations.
import { readFileSync, writeFileSync } from "node:fs";
import { withReference } from "#src/agent/config/reference/page.js";
import { schemaText } from "#src/agent/config/reference/schema.js";

writeFileSync("config/appsettings.schema.json", schemaText());
writeFileSync("docs/configuration.md", withReference(readFileSync("docs/configuration.md", "utf8")));
