; Numbers from strings, and the size of an integer.

%include "libc.inc"
extern __string_stream, __skip_spaces, __scan_integer, __scan_float, __errno

; Makes EBX a stream, on the stack, of the function's argument .text.
%macro open_text 0
        sub     esp, FILE_size
        mov     ebx, esp
        mov     eax, [ebp + .text]
        or      edx, -1                 ; the final zero ends a number anyway
        call    __string_stream
        call    __skip_spaces
%endmacro

; Stores at EDI, unless that is 0, where the number in text ESI ended. Keeps EDX:EAX.
routine store_end
        test    edi, edi
        jz      .done
        mov     ecx, [ebx + FILE.accepted]
        test    ecx, ecx
        cmovz   ecx, esi
        mov     [edi], ecx
.done:  ret

%macro integer_function 2
function %1, .text, .end, .base
        mov     ecx, [ebp + .base]
        cmp     ecx, 1
        je      .bad_base
        cmp     ecx, 36
        ja      .bad_base
        open_text
        mov     edx, %2
        call    __scan_integer
        mov     esi, [ebp + .text]
        mov     edi, [ebp + .end]
        call    store_end
        return
.bad_base:
        mov     dword [__errno], EINVAL
        xor     eax, eax
        cdq
        return
%endmacro

integer_function strtol, SIGNED
integer_function strtoul, 0
integer_function strtoll, SIGNED | WIDE
integer_function strtoull, WIDE

; The name, the size of its type, and the word for that.
%macro float_function 3
function %1, .text, .end
        open_text
        mov     ecx, %2
        call    __scan_float
        mov     esi, [ebp + .text]
        mov     edi, [ebp + .end]
        call    store_end
        fstp    %3 [esp]                ; what is too large for the type becomes infinite
        fld     %3 [esp]
        return
%endmacro

float_function strtof, 4, dword
float_function strtod, 8, qword
float_function strtold, 10, tword

function atoi, .text
        invoke  strtol, [ebp + .text], 0, 10
        return
alias atol, atoi

function atoll, .text
        invoke  strtoll, [ebp + .text], 0, 10
        return

function atof, .text
        invoke  strtod, [ebp + .text], 0
        return

function labs, .number
        mov     eax, [ebp + .number]
        cdq
        xor     eax, edx
        sub     eax, edx
        return
global $abs                             ; without the $, it is a word of NASM's
$abs    equ     labs
