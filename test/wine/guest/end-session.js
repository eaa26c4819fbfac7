import { koffi } from "#src/platform/koffi.js";

// Does what Windows does at a shutdown to a process that has loaded user32.dll: it asks its windows, and tells them.

const [WM_QUERYENDSESSION, WM_ENDSESSION] = [0x11, 0x16];
const user32 = koffi().load("user32.dll");
const window = user32.func("void *FindWindowW(str16, str16)")(null, "Tailrace");
const send = user32.func("intptr_t SendMessageW(void *, uint32, uintptr_t, intptr_t)");

if (!window || !send(window, WM_QUERYENDSESSION, 0, 0)) process.exit(1);
send(window, WM_ENDSESSION, 1, 0);
