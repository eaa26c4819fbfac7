import { flag } from "../../contracts/options.js";

export const syslogOptions = {
  JoinLines: flag({
    doc: "`SysLog`: a line that is in no syslog layout continues the record before it.",
    default: false,
  }),
  PriorityFields: flag({
    doc: "`SysLog`: add the fields `Facility` and `Severity`, from a line's `<priority>`.",
    default: false,
  }),
};
