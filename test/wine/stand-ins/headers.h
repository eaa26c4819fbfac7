// The Windows headers that the layouts.ts files and the bindings are compared with.
#pragma once
#include <windows.h>

#include <aclapi.h>
#include <evntcons.h>
#include <evntprov.h>
#include <evntrace.h>
#include <pdh.h>
#include <pdhmsg.h>
#include <sddl.h>
#include <tdh.h>
#include <wincrypt.h>
#include <winevt.h>

// In the Windows SDK's tdh.h and evntcons.h, but not yet in MinGW's.
enum { PropertyParamFixedCount = 0x20, PropertyHasCustomSchema = 0x80 };
#ifndef EVENT_HEADER_EXT_TYPE_EVENT_SCHEMA_TL
#define EVENT_HEADER_EXT_TYPE_EVENT_SCHEMA_TL 11
#endif
