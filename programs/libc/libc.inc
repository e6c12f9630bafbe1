; What all files of the C library share.
;
; A function follows C's convention: its arguments are on the stack, it returns EAX, EDX:EAX or ST0,
; and it may change ECX and EDX. It leaves its arguments as they are, since programs use them again.
; A routine is for the library alone, and takes registers.
; Each function, routine and variable has a section of its own, so the linker leaves out those not used.

bits 32

EOF             equ -1

ENOMEM          equ 12
EINVAL          equ 22
ERANGE          equ 34

SYS_EXIT        equ 1
SYS_READ        equ 3
SYS_WRITE       equ 4
SYS_OPEN        equ 5
SYS_CLOSE       equ 6
SYS_UNLINK      equ 10
SYS_TIME        equ 13
SYS_LSEEK       equ 19
SYS_GETPID      equ 20
SYS_KILL        equ 37
SYS_RENAME      equ 38
SYS_BRK         equ 45
SYS_NANOSLEEP   equ 162
SYS_CLOCK       equ 265

SEEK_SET        equ 0
SEEK_CUR        equ 1

; A stream. Only input is buffered.
struc FILE
.descriptor:    resd 1
.flags:         resd 1
.buffer:        resd 1                  ; 0 if it cannot be read
.next:          resd 1                  ; the bytes from here to .end are still unread
.end:           resd 1
.taken:         resd 1                  ; for scanning: how many characters have been taken,
.room:          resd 1                  ; how many more the field may have,
.accepted:      resd 1                  ; and the end of the longest number so far, or 0
endstruc

AT_END          equ 1
FAILED          equ 2
ON_HEAP         equ 4
PUSHBACK        equ 8                   ; bytes at the start of a buffer, kept free for ungetc
BUFFER_BYTES    equ 1024

; A number of any size: its digits times ten to the exponent. Zero has no digits.
struc DECIMAL
.count:         resd 1
.exponent:      resd 1
.digits:        resb 12800              ; one a byte, lowest first; enough for any long double
endstruc

; What decides the rounding of a number that has been cut short.
CUT_REST        equ 1                   ; the part cut off was neither nothing nor exactly half a unit
CUT_HALF        equ 2                   ; it was half a unit or more
KEPT_ODD        equ 4
IS_NEGATIVE     equ 8

; What __scan_integer is to make.
SIGNED          equ 1
WIDE            equ 2                   ; 64 bits

%macro routine 1
section .text.%1 exec align=1
%1:
%endmacro

%macro constant 1
section .rodata.%1 align=1
%1:
%endmacro

%macro variable 1
section .data.%1 write align=4
%1:
%endmacro

%macro zeroed 1
section .bss.%1 nobits write align=4
%1:
%endmacro

; Offers a function to programs, and a pointer to it for those that `import` it.
%macro export 1
global %1, __imp_%1
constant __imp_%1
        dd      %1
%endmacro

; alias NAME, FUNCTION
%macro alias 2
        export  %1
%1      equ     %2
%endmacro

; Saves EBX, ESI and EDI, and makes room for local dwords: `frame .x` gives [ebp + .x].
%macro frame 0-*
        push    ebp
        mov     ebp, esp
        push    ebx
        push    esi
        push    edi
%if %0
        locals  %{1:-1}
%endif
%endmacro

%macro locals 1-*
%assign %%offset -12
%rep %0
%assign %%offset %%offset - 4
%1      equ     %%offset
%rotate 1
%endrep
        sub     esp, 4 * %0
%endmacro

%macro return 0
        lea     esp, [ebp - 12]
        pop     edi
        pop     esi
        pop     ebx
        pop     ebp
        ret
%endmacro

; `function puts, .text` begins a function with a frame, whose argument is [ebp + .text].
%macro function 1-*
        export  %1
        routine %1
%assign %%offset 8
%rep %0 - 1
%rotate 1
%1      equ     %%offset
%assign %%offset %%offset + 4
%endrep
        frame
        cld
%endmacro

; `invoke fputs, esi, [stdout]` calls a function.
%macro invoke 1-*
%rep %0 - 1
%rotate -1
        push    dword %1
%endrep
%rotate -1
        call    %1
        add     esp, 4 * (%0 - 1)
%endmacro

; Sets CF if a register, which it changes, is a character in the range: `within eax, 'a', 'z'`.
%macro within 3
        sub     %1, %2
        cmp     %1, %3 - %2 + 1
%endmacro
