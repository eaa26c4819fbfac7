// Configurations of logrotate as people write them. Each also gets `rotate 3`, unless it has its own count.

const NEIGHBOURS = ["app.log", "app2.log", "app-error.log", "webapp.log", "app.log.err"];

/**
 * - `logs`: the files that the one stanza rotates.
 * - `isLinked`: they lie in another folder, and the source's folder has links to them.
 * - `keepsOpen`: the program writes a little more to the renamed file before it reopens its log.
 * - `mayLose`: what is unread at a rotation can end up deleted, or where the agent cannot read it.
 */
export const OPTION_SETS = [
  { options: "create", keepsOpen: true },
  { options: "nocreate", keepsOpen: true },
  { options: "copytruncate" },
  { options: "copy" },
  { options: "renamecopy" },
  { options: "create, compress" },
  { options: "create, compress, delaycompress", keepsOpen: true },
  { options: "copytruncate, compress" },
  { options: "copytruncate, compress, delaycompress" },
  { options: "create, dateext", keepsOpen: true },
  { options: "create, dateext, compress, delaycompress", keepsOpen: true },
  { options: "copytruncate, dateext, dateformat .%Y-%m-%d, compress" },
  { options: "nocreate, dateext, dateformat _%d-%m-%Y, extension .log" },
  { options: "create, olddir old, createolddir", keepsOpen: true },
  { options: "copytruncate, olddir old, createolddir, dateext, compress" },
  { options: "create, extension .log, compress, delaycompress", keepsOpen: true },
  { options: "create, addextension .old" },
  { options: "create, start 0, compress" },
  { options: "create, start 9" },
  { options: "create, rotate 0", mayLose: true },
  { options: "create, rotate 1, compress", mayLose: true },
  { options: "copytruncate, rotate 1", mayLose: true },
  { options: "create, olddir ../../attic, createolddir", mayLose: true },
  { options: "create, compress, compresscmd /usr/bin/xz, compressext .xz", mayLose: true },
  { options: "create, compress, delaycompress", logs: NEIGHBOURS, keepsOpen: true },
  { options: "copytruncate, dateext, olddir old, createolddir", logs: NEIGHBOURS },
  { options: "create", isLinked: true, keepsOpen: true },
  { options: "copytruncate, compress", isLinked: true },
  { options: "create, dateext, compress, delaycompress", logs: NEIGHBOURS, isLinked: true, keepsOpen: true },
];

export const describeSet = ({ options, logs, isLinked }) =>
  [options, logs && "several logs", isLinked && "through a link"].filter(Boolean).join("; ");
