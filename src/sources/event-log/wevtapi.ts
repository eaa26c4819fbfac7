import { lazy } from "../../base/lazy.js";
import { type Pointer, systemDll } from "../../platform/win32/dll.js";

export const wevtapi = lazy(() => {
  const bind = systemDll("wevtapi");
  return {
    EvtSubscribe: bind<
      (
        session: null,
        signal: bigint,
        channel: string,
        query: string,
        bookmark: Pointer,
        context: null,
        callback: null,
        flags: number,
      ) => Pointer
    >("void *EvtSubscribe(void *, void *, str16, str16, void *, void *, void *, uint32)"),
    EvtQuery: bind<(session: null, channel: string, query: string, flags: number) => Pointer>(
      "void *EvtQuery(void *, str16, str16, uint32)",
    ),
    EvtSeek: bind<(results: bigint, offset: number, bookmark: bigint, reserved: 0, flags: number) => number>(
      "int EvtSeek(void *, int64, void *, uint32, uint32)",
    ),
    EvtNext: bind<
      (results: bigint, most: number, events: BigUint64Array, timeoutMs: number, flags: 0, got: Uint32Array) => number
    >("int EvtNext(void *, uint32, void *, uint32, uint32, void *)"),
    EvtCreateRenderContext: bind<(pathCount: 0, paths: null, flags: number) => Pointer>(
      "void *EvtCreateRenderContext(uint32, void *, uint32)",
    ),
    EvtRender: bind<
      (
        context: Pointer,
        fragment: bigint,
        flags: number,
        bytes: number,
        buffer: Buffer,
        used: Uint32Array,
        valueCount: Uint32Array,
      ) => number
    >("int EvtRender(void *, void *, uint32, uint32, void *, void *, void *)"),
    EvtOpenPublisherMetadata: bind<(session: null, provider: string, file: null, locale: 0, flags: 0) => Pointer>(
      "void *EvtOpenPublisherMetadata(void *, str16, str16, uint32, uint32)",
    ),
    EvtFormatMessage: bind<
      (
        publisher: Pointer,
        event: bigint,
        messageId: 0,
        valueCount: 0,
        values: null,
        flags: number,
        characters: number,
        buffer: Buffer,
        used: Uint32Array,
      ) => number
    >("int EvtFormatMessage(void *, void *, uint32, uint32, void *, uint32, uint32, void *, void *)"),
    EvtCreateBookmark: bind<(xml: string | null) => Pointer>("void *EvtCreateBookmark(str16)"),
    EvtUpdateBookmark: bind<(bookmark: bigint, event: bigint) => number>("int EvtUpdateBookmark(void *, void *)"),
    EvtCancel: bind<(handle: Pointer) => number>("int EvtCancel(void *)"),
    EvtClose: bind<(handle: bigint) => number>("int EvtClose(void *)"),
  };
});
