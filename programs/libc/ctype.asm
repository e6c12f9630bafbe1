; The classes of ASCII characters.

%include "libc.inc"

; The name, glibc's value for "yes", and the first and last character of each range.
%macro class_function 4-*
function %1, .character
        mov     eax, %2
%rep (%0 - 2) / 2
%rotate 2
        mov     edx, [ebp + .character]
        within  edx, %1, %2
        jc      .done
%endrep
        xor     eax, eax
.done:  return
%endmacro

class_function isblank, 0x0001, 9, 9, ' ', ' '
class_function iscntrl, 0x0002, 0, 31, 127, 127
class_function ispunct, 0x0004, '!', '/', ':', '@', '[', '`', '{', '~'
class_function isalnum, 0x0008, '0', '9', 'A', 'Z', 'a', 'z'
class_function isupper, 0x0100, 'A', 'Z'
class_function islower, 0x0200, 'a', 'z'
class_function isalpha, 0x0400, 'A', 'Z', 'a', 'z'
class_function isdigit, 0x0800, '0', '9'
class_function isxdigit, 0x1000, '0', '9', 'A', 'F', 'a', 'f'
class_function isspace, 0x2000, 9, 13, ' ', ' '
class_function isprint, 0x4000, ' ', '~'
class_function isgraph, 0x8000, '!', '~'

; The name, and the first and last letter that it changes.
%macro case_function 3
function %1, .character
        mov     eax, [ebp + .character]
        mov     edx, eax
        within  edx, %2, %3
        jnc     .done
        xor     eax, 'a' - 'A'
.done:  return
%endmacro

case_function tolower, 'A', 'Z'
case_function toupper, 'a', 'z'
