/** PDH's constants and layouts, in the form that src/platform/win32/layouts.ts describes. */

export const PDH_CSTATUS_VALID_DATA = 0;
export const PDH_CSTATUS_NEW_DATA = 1;
export const PDH_CSTATUS_NO_INSTANCE = 0x800007d1;
export const PDH_MORE_DATA = 0x800007d2;
export const PDH_NO_DATA = 0x800007d5;
export const PDH_CALC_NEGATIVE_DENOMINATOR = 0x800007d6;
export const PDH_CALC_NEGATIVE_TIMEBASE = 0x800007d7;
export const PDH_CALC_NEGATIVE_VALUE = 0x800007d8;
export const PDH_CSTATUS_NO_OBJECT = 0xc0000bb8;
export const PDH_CSTATUS_NO_COUNTER = 0xc0000bb9;
export const PDH_CSTATUS_INVALID_DATA = 0xc0000bba;
export const PDH_INVALID_DATA = 0xc0000bc6;

export const PDH_FMT_DOUBLE = 0x200;
export const PDH_FMT_NOSCALE = 0x1000;
export const PDH_FMT_NOCAP100 = 0x8000;
export const PERF_DETAIL_WIZARD = 400;

export const PDH_FMT_COUNTERVALUE = { size: 16, CStatus: 0, doubleValue: 8 } as const;
export const PDH_FMT_COUNTERVALUE_ITEM_W = { size: 24, szName: 0, FmtValue: 8 } as const;
export const PDH_COUNTER_INFO_W = { size: 112, szFullPath: 40 } as const;

export const HKEY_PERFORMANCE_TEXT = 0xffffffff80000050n;
export const HKEY_PERFORMANCE_NLSTEXT = 0xffffffff80000060n;
export const WAIT_TIMEOUT = 258;
