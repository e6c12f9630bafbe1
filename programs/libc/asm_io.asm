; Input and output for programs that follow Paul Carter's textbook "PC Assembly Language".
; Values come and go in EAX. Every other register and all flags are kept.

%include "libc.inc"
extern printf, scanf, getchar, putchar

; What `keep_all` leaves at EBP.
struc SAVED
.edi:           resd 1
.esi:           resd 1
.ebp:           resd 1
.esp:           resd 1
.ebx:           resd 1
.edx:           resd 1
.ecx:           resd 1
.eax:           resd 1
.flags:         resd 1
.caller:        resd 1
.arguments:
endstruc

%macro keep_all 1
global %1
routine %1
        pushfd
        pushad
        mov     ebp, esp
        cld
%endmacro

; Returns, and removes so many dwords of arguments.
%macro restore_all 0-1 0
        mov     esp, ebp
        popad
        popfd
        ret     4 * %1
%endmacro

constant value_formats
.integer: db    "%i", 0
.string:  db    "%s", 0

keep_all read_int
        lea     eax, [ebp + SAVED.eax]
        invoke  scanf, value_formats.integer, eax
        restore_all

keep_all read_char
        call    getchar
        mov     [ebp + SAVED.eax], eax
        restore_all

keep_all print_int
        invoke  printf, value_formats.integer, eax
        restore_all

keep_all print_string
        invoke  printf, value_formats.string, eax
        restore_all

keep_all print_char
        invoke  putchar, eax
        restore_all

keep_all print_nl
        invoke  putchar, 10
        restore_all

constant register_formats
.head:  db      "Register Dump # %d", 10, "EAX = %.8X EBX = %.8X ECX = %.8X EDX = %.8X", 10, 0
.rest:  db      "ESI = %.8X EDI = %.8X EBP = %.8X ESP = %.8X", 10, "EIP = %.8X FLAGS = %.4X", 0
.flag:  db      " %2.2s", 0
.names: db      11, "OF", 10, "DF", 7, "SF", 6, "ZF", 4, "AF", 2, "PF", 0, "CF"     ; each after its bit
.none:  db      0

keep_all sub_dump_regs
        invoke  printf, register_formats.head, [ebp + SAVED.arguments], eax, ebx, ecx, edx
        lea     eax, [ebp + SAVED.arguments + 4]
        mov     edx, [ebp + SAVED.caller]
        sub     edx, 10                 ; the textbook's guess at the length of the macro
        invoke  printf, register_formats.rest, esi, edi, [ebp + SAVED.ebp], eax, edx, [ebp + SAVED.flags]
        mov     esi, register_formats.names
.flag:  movzx   ecx, byte [esi]
        inc     esi
        mov     eax, register_formats.none
        bt      [ebp + SAVED.flags], ecx
        cmovc   eax, esi
        invoke  printf, register_formats.flag, eax
        add     esi, 2
        cmp     esi, register_formats.none
        jb      .flag
        call    print_nl
        restore_all 1

constant memory_formats
.head:  db      "Memory Dump # %d Address = %.8X", 10, 0
.row:   db      "%.8X ", 0
.byte:  db      "%.2X ", 0

keep_all sub_dump_mem
.more_rows equ  SAVED.arguments
.address equ    SAVED.arguments + 4
.number equ     SAVED.arguments + 8
        mov     esi, [ebp + .address]
        invoke  printf, memory_formats.head, [ebp + .number], esi
        and     esi, -16
.row:   invoke  printf, memory_formats.row, esi
        xor     ebx, ebx
.byte:  movzx   eax, byte [esi + ebx]
        invoke  printf, memory_formats.byte, eax
        inc     ebx
        cmp     ebx, 16
        jb      .byte
        invoke  putchar, '"'
.character:
        lodsb
        mov     dl, al
        within  dl, ' ', '~'
        jc      .show
        mov     al, '?'
.show:  call    print_char
        dec     ebx
        jnz     .character
        invoke  putchar, '"'
        call    print_nl
        dec     dword [ebp + .more_rows]
        jns     .row
        restore_all 3

constant stack_formats
.head:  db      "Stack Dump # %d", 10, "EBP = %.8X ESP = %.8X", 10, 0
.row:   db      "%+4d  %.8X  %.8X", 10, 0

keep_all sub_dump_stack
.number equ     SAVED.arguments
.below  equ     SAVED.arguments + 4
.above  equ     SAVED.arguments + 8
        mov     esi, [ebp + SAVED.ebp]
        lea     eax, [ebp + .above + 4]
        invoke  printf, stack_formats.head, [ebp + .number], esi, eax
        imul    ebx, [ebp + .above], 4
        imul    edi, [ebp + .below], -4
.row:   lea     eax, [esi + ebx]
        invoke  printf, stack_formats.row, ebx, eax, [eax]
        sub     ebx, 4
        cmp     ebx, edi
        jge     .row
        restore_all 3

constant math_formats
.head:  db      "Math Coprocessor Dump # %d Control Word = %.4X Status Word = %.4X", 10, 0
.tags:  dd      .number, .number, .invalid, .empty
.number:  db    "ST%d: %.10g", 10, 0
.invalid: db    "ST%d: Invalid ST", 10, 0
.empty:   db    "ST%d: Empty", 10, 0

keep_all sub_dump_math
.control equ    -108                    ; as fsave lays them out
.status equ     .control + 4
.tags   equ     .control + 8
.stack  equ     .control + 28
.double equ     .control - 8
        lea     esp, [ebp + .double]
        fsave   [ebp + .control]
        movzx   eax, word [ebp + .control]
        movzx   ebx, word [ebp + .status]
        invoke  printf, math_formats.head, [ebp + SAVED.arguments], eax, ebx
        shr     ebx, 11                 ; the tags go by register, and this is the one on top
        xor     esi, esi
.row:   lea     ecx, [ebx + esi]
        and     ecx, 7
        add     ecx, ecx
        mov     eax, [ebp + .tags]
        shr     eax, cl
        and     eax, 3
        imul    edx, esi, 10
        fld     tword [ebp + .stack + edx]
        fstp    qword [ebp + .double]
        invoke  printf, [math_formats.tags + eax * 4], esi, [ebp + .double], [ebp + .double + 4]
        inc     esi
        cmp     esi, 8
        jb      .row
        frstor  [ebp + .control]
        restore_all 1
