export { expandEnvironment } from "#src/records/templates/variables.js";
