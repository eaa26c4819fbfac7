// The Windows headers that the layouts.ts files are compared with.
#pragma once
#include <windows.h>

#include <aclapi.h>
#include <evntcons.h>
#include <evntrace.h>
#include <pdh.h>
#include <pdhmsg.h>
#include <sddl.h>
#include <tdh.h>
#include <wincrypt.h>
#include <winevt.h>
