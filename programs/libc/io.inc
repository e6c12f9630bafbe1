; The macros that the SASM editor gives its programs. Each keeps all flags, and all registers but its target.
; A file of this name beside your source is used instead of this one.
;
;   PRINT_DEC SIZE, DATA    PRINT_UDEC SIZE, DATA    PRINT_HEX SIZE, DATA    PRINT_CHAR DATA
;   GET_DEC SIZE, DATA      GET_UDEC SIZE, DATA      GET_HEX SIZE, DATA      GET_CHAR DATA
;   PRINT_STRING TEXT       GET_STRING DATA, MOST    NEWLINE
;
; SIZE is 1, 2 or 4. DATA is a register, a variable's name, an [address], or for printing a constant.

%ifndef IO_SYS
%define IO_SYS
%define CMAIN main

extern printf, scanf, putchar, puts, fputs, fgets, fflush, get_stdin, get_stdout

%macro CEXTERN 1
extern %1
%endmacro

; Makes the stack aligned once so many bytes have been pushed.
%macro ALIGN_STACK 1
        enter   0, 0
        sub     esp, %1
        and     esp, -16
        add     esp, %1
%endmacro

%macro UNALIGN_STACK 0
        leave
%endmacro

; Sets io.size to the size of a register, or to 0 for anything else.
%macro io.measure 1
%assign io.size 0
io.measure_among %1, 1, al, bl, cl, dl, ah, bh, ch, dh
io.measure_among %1, 2, ax, bx, cx, dx, si, di, bp, sp
io.measure_among %1, 4, eax, ebx, ecx, edx, esi, edi, ebp, esp
%endmacro

%macro io.measure_among 10
%xdefine %%operand %1
%assign %%size %2
%rep 8
%ifidni %%operand, %3
%assign io.size %%size
%endif
%rotate 1
%endrep
%endmacro

; Sets io.place to the [address] that a name or an [address] stands for.
%macro io.locate 1
%ifid %1
%xdefine io.place [%1]
%else
%xdefine io.place %1
%endif
%endmacro

; The macros below work out an operand while ESP is still the caller's, and keep it in memory meanwhile.
[section .bss]
..@operand: resd 1
..@spare:   resd 1
__?SECT?__

; Runs an instruction that sets EAX, and moves the result to ..@operand.
%macro io.evaluate 1+
        mov     [..@spare], eax
        %1
        mov     [..@operand], eax
        mov     eax, [..@spare]
%endmacro

; SIZE, DATA and `movzx` or `movsx`
%macro io.fetch 3
io.measure %2
io.locate %2
%if io.size = 4
        io.evaluate mov eax, %2
%elif io.size
        io.evaluate %3 eax, %2
%elifnum %2
        io.evaluate mov eax, %2
%elifstr %2
        io.evaluate mov eax, %2
%elif %1 = 1
        io.evaluate %3 eax, byte io.place
%elif %1 = 2
        io.evaluate %3 eax, word io.place
%else
        io.evaluate mov eax, io.place
%endif
%endmacro

; Calls a function with a format and one operand.
%macro io.call 3
[section .rodata]
%%format: db    %2, 0
__?SECT?__
        pushfd
        pushad
        push    dword %3
        push    %%format
        call    %1
        add     esp, 8
        popad
        popfd
%endmacro

; Sets io.format to the conversion for SIZE and a letter.
%macro io.choose_format 2
%ifidn %2, "c"
%define io.format "%c"
%elif %1 = 1
%strcat io.format "%hh", %2
%elif %1 = 2
%strcat io.format "%h", %2
%elif %1 = 4
%strcat io.format "%", %2
%else
%error "the size is 1, 2 or 4"
%endif
%endmacro

; SIZE, DATA, the letter and `movzx` or `movsx`
%macro io.print 4
io.choose_format %1, %3
        io.fetch %1, %2, %4
        io.call printf, io.format, [..@operand]
%endmacro

%macro io.get 4
io.choose_format %1, %3
io.measure %2
io.locate %2
%if io.size = 0
        io.evaluate lea eax, io.place
        io.call scanf, io.format, [..@operand]
%else
        mov     dword [..@operand], 0
        io.call scanf, io.format, ..@operand
%if io.size <= %1
        mov     %2, [..@operand]
%elif %1 = 1
        %4      %2, byte [..@operand]
%else
        %4      %2, word [..@operand]
%endif
%endif
%endmacro

%macro PRINT_DEC 2
        io.print %1, %2, "d", movsx
%endmacro

%macro PRINT_UDEC 2
        io.print %1, %2, "u", movzx
%endmacro

%macro PRINT_HEX 2
        io.print %1, %2, "x", movzx
%endmacro

%macro PRINT_CHAR 1
        io.print 1, %1, "c", movzx
%endmacro

%macro GET_DEC 2
        io.get  %1, %2, "d", movsx
%endmacro

%macro GET_UDEC 2
        io.get  %1, %2, "u", movzx
%endmacro

%macro GET_HEX 2
        io.get  %1, %2, "x", movzx
%endmacro

%macro GET_CHAR 1
        io.get  1, %1, "c", movzx
%endmacro

%macro PRINT_STRING 1
%ifstr %1
[section .rodata]
%%text: db      %1, 0
__?SECT?__
        io.call printf, "%s", %%text
%else
io.locate %1
        io.evaluate lea eax, io.place
        io.call printf, "%s", [..@operand]
%endif
%endmacro

%macro NEWLINE 0
        io.call printf, 10, 0
%endmacro

%macro GET_STRING 2
io.measure %2
%if io.size
        io.fetch 4, %2, movzx
%else
        io.evaluate mov eax, %2
%endif
io.locate %1
        mov     [..@spare], eax
        lea     eax, io.place
        xchg    eax, [..@spare]
        pushfd
        pushad
        call    get_stdin
        push    eax
        push    dword [..@operand]
        push    dword [..@spare]
        call    fgets
        add     esp, 12
        popad
        popfd
%endmacro

%endif
