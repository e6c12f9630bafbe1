; The interface of asm_io, from Paul Carter's textbook "PC Assembly Language". asm_io.asm has the routines.
; A file of this name beside your source is used instead of this one.

extern read_int, read_char, print_int, print_char, print_string, print_nl
extern sub_dump_regs, sub_dump_mem, sub_dump_stack, sub_dump_math

%macro call_dump 2-*
%rep %0 - 1
%rotate -1
        push    dword %1
%endrep
%rotate -1
        call    %1
%endmacro

; dump_regs NUMBER
%macro dump_regs 1
        call_dump sub_dump_regs, %1
%endmacro

; dump_mem NUMBER, ADDRESS, PARAGRAPHS
%macro dump_mem 3
        call_dump sub_dump_mem, %3, %2, %1
%endmacro

; dump_stack NUMBER, DWORDS_BELOW_EBP, DWORDS_ABOVE_EBP
%macro dump_stack 3
        call_dump sub_dump_stack, %1, %2, %3
%endmacro

; dump_math NUMBER
%macro dump_math 1
        call_dump sub_dump_math, %1
%endmacro
