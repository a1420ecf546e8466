/** The kernel as a Node addon in C, with the vector types of GCC and Clang. It includes no header. */
import type { Kernel } from '../kernel/kernel.ts'
import { type Language, MEMORY_BYTES, programIn, STATES, type VectorShape } from '../kernel/program.ts'

export interface InstructionSet extends VectorShape {
  readonly name: Kernel['name']
  /** As `process.arch` has it. */
  readonly arch: string
  /** The compiler's name for it, unless every processor of the architecture has it. */
  readonly feature?: string
}

/** The fastest first. A stream takes five registers, of which AVX2 has 16 and the others 32. */
export const INSTRUCTION_SETS: readonly InstructionSet[] = [
  { name: 'avx512', arch: 'x64', feature: 'avx512f', lanes: 16, streams: 4 },
  { name: 'avx2', arch: 'x64', feature: 'avx2', lanes: 8, streams: 2 },
  { name: 'neon', arch: 'arm64', lanes: 4, streams: 4 },
]

/** The addon has a function for each instruction set that the running processor has. */
export type Addon = Partial<Record<Kernel['name'], (memory: DataView, limit: number) => number>>

const C: Language<string> = {
  get: (variable) => `v${variable}`,
  set: (variable, value) => `v${variable} = ${value};`,
  load: (address) => `*(const vector *)(group + ${address})`,
  splat: (address) => `(vector){0} + *(const word *)(memory + ${address})`,
  add: (a, b) => `(${a} + ${b})`,
  xor: (a, b) => `(${a} ^ ${b})`,
  select: (mask, ones, zeros) => `SELECT(${mask}, ${ones}, ${zeros})`,
  rotate: (value, bits) => `ROTATE(${value}, ${bits})`,
  pin: (variable) => `PIN(v${variable});`,
}

/** Node-API is a stable binary interface, so these few declarations stand in for headers that a machine may lack. */
const PRELUDE = `
typedef unsigned word;
typedef __SIZE_TYPE__ size;
typedef void *handle;
typedef int scanner(const char *memory, word limit);

int napi_get_cb_info(handle env, handle info, size *count, handle *arguments, handle *self, void **data);
int napi_get_dataview_info(handle env, handle view, size *bytes, void **data, handle *buffer, size *offset);
int napi_get_value_uint32(handle env, handle value, word *result);
int napi_create_int32(handle env, int value, handle *result);
int napi_create_function(handle env, const char *name, size length, handle (*call)(handle, handle), void *data, handle *result);
int napi_set_named_property(handle env, handle object, const char *name, handle value);
int napi_throw_type_error(handle env, const char *code, const char *message);

#ifdef __aarch64__
#define PIN(variable) __asm__ volatile("" : "+w"(variable))
// Left to themselves, compilers may take three instructions for each of these.
#define ROTATE(value, bits) ({ vector r = value << bits; __asm__("sri %0.4s, %1.4s, %2" : "+w"(r) : "w"(value), "i"(32 - bits)); r; })
#define SELECT(mask, ones, zeros) ({ vector s = mask; __asm__("bsl %0.16b, %1.16b, %2.16b" : "+w"(s) : "w"(ones), "w"(zeros)); s; })
#else
#define PIN(variable) __asm__ volatile("" : "+v"(variable))
#define ROTATE(value, bits) (value << bits | value >> (32 - bits))
#define SELECT(mask, ones, zeros) (((ones ^ zeros) & mask) ^ zeros)
#endif

static handle call(handle env, handle info) {
  handle arguments[2], result = 0;
  size count = 2, bytes;
  void *scan, *memory;
  word limit;
  if (napi_get_cb_info(env, info, &count, arguments, 0, &scan) ||
      napi_get_dataview_info(env, arguments[0], &bytes, &memory, 0, 0) || bytes < ${MEMORY_BYTES} ||
      napi_get_value_uint32(env, arguments[1], &limit))
    napi_throw_type_error(env, 0, "a scan takes a DataView of ${MEMORY_BYTES} bytes and a limit");
  else napi_create_int32(env, ((scanner *)scan)(memory, limit), &result);
  return result;
}

static void offer(handle env, handle exports, const char *name, scanner *scan) {
  handle function;
  if (!napi_create_function(env, name, (size)-1, call, (void *)scan, &function))
    napi_set_named_property(env, exports, name, function);
}`

export function addonSource(sets: readonly InstructionSet[]): string {
  const offers = sets.map(
    ({ name, feature }) =>
      `${feature ? `if (__builtin_cpu_supports("${feature}")) ` : ''}offer(env, exports, "${name}", ${name});`,
  )
  return `${PRELUDE}
${sets.map(scanFunction).join('\n')}

handle napi_register_module_v1(handle env, handle exports) {
  ${offers.join('\n  ')}
  return exports;
}
`
}

/** Only this function is compiled for the instruction set, so the addon loads on any processor of its architecture. */
function scanFunction(set: InstructionSet): string {
  const { name, feature, lanes, streams } = set
  const { variables, statements, firstWords } = programIn(C, set)
  return `
${feature ? `__attribute__((target("${feature}")))` : ''}
static int ${name}(const char *memory, word limit) {
  typedef word vector __attribute__((vector_size(${4 * lanes}), aligned(1), may_alias));
  typedef unsigned long long pairs __attribute__((vector_size(${4 * lanes})));
  for (int state = 0; state < ${STATES}; state += ${lanes * streams}) {
    const char *group = memory + 4 * state;
    vector ${Array.from({ length: variables }, (_, variable) => C.get(variable)).join(', ')};
    ${statements.join('\n    ')}
    pairs passed = (pairs)(${firstWords.map((words) => `(${words} <= limit)`).join(' | ')});
    if (${Array.from({ length: lanes / 2 }, (_, pair) => `passed[${pair}]`).join(' | ')}) return state;
  }
  return -1;
}`
}
