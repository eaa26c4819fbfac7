import type { Command } from "commander";
import { CONFIG_NAME } from "../../base/paths.js";
import { configFlag, examples } from "../flags.js";

export function init(program: Command): void {
  program
    .command("init")
    .description("write a starter config that works without AWS, or one from a recipe; never overwrites")
    .argument("[recipe]", "a name that --list shows")
    .addOption(configFlag().default(CONFIG_NAME))
    .option("--list", "list the recipes")
    .addHelpText("after", examples("tailrace init", "tailrace init iis-kinesis"))
    .action(async (recipe: string | undefined, flags: { config: string; list?: boolean }) => {
      const { printRecipes, writeRecipe, writeStarter } = await import("../init.js");
      if (flags.list) return printRecipes();
      return recipe === undefined ? writeStarter(flags.config) : writeRecipe(recipe, flags.config);
    });
}
