; How a routine on the x87's stack becomes a pair of C functions, such as sqrt and sqrtf.

NEAREST         equ 0x037F              ; control words: all 64 bits, and every exception masked
DOWN            equ NEAREST | 0x0400
UP              equ NEAREST | 0x0800
TO_ZERO         equ NEAREST | 0x0C00
IN_53_BITS      equ NEAREST & ~0x0100   ; so that a double is rounded only once

; The name, its number of arguments, the routine and its control word.
; The routine finds the last argument in ST0, and leaves only its result.
%macro math_function 3-4 NEAREST
        math_function_of %1, %2, %3, %4, qword, 8
        math_function_of %{1}f, %2, %3, %4, dword, 4
%endmacro

%macro math_function_of 6
function %1, .first
        locals  .callers_mode, .mode, .high, .result
        fnstcw  [ebp + .callers_mode]
        mov     dword [ebp + .mode], %4
        fldcw   [ebp + .mode]
        fld     %5 [ebp + .first]
%if %2 = 2
        fld     %5 [ebp + .first + %6]
%endif
        call    %3
        fstp    %5 [ebp + .result]      ; rounds to the type
        fld     %5 [ebp + .result]
        fldcw   [ebp + .callers_mode]
        return
%endmacro

; Gives the class of ST0 in AH, and keeps its sign in bit 1 of AL.
%macro classify 0
        fxam
        fnstsw  ax
        mov     al, ah
        and     ah, 0x45
%endmacro

NOT_A_NUMBER    equ 0x01
INFINITE        equ 0x05
ZERO            equ 0x40
SIGN_BIT        equ 0x02
