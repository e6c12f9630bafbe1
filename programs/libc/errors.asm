; errno, and the words for its values.

%include "libc.inc"
global __errno
extern fputs, sprintf, stderr

zeroed __errno
        resd    1
zeroed unknown_error
        resb    28

constant error_texts                    ; each number with its text
        db      0, "Success", 0
        db      1, "Operation not permitted", 0
        db      2, "No such file or directory", 0
        db      4, "Interrupted system call", 0
        db      5, "Input/output error", 0
        db      9, "Bad file descriptor", 0
        db      12, "Cannot allocate memory", 0
        db      13, "Permission denied", 0
        db      14, "Bad address", 0
        db      17, "File exists", 0
        db      20, "Not a directory", 0
        db      21, "Is a directory", 0
        db      22, "Invalid argument", 0
        db      24, "Too many open files", 0
        db      27, "File too large", 0
        db      28, "No space left on device", 0
        db      29, "Illegal seek", 0
        db      32, "Broken pipe", 0
        db      33, "Numerical argument out of domain", 0
        db      34, "Numerical result out of range", 0
        db      36, "File name too long", 0
        db      38, "Function not implemented", 0
        db      39, "Directory not empty", 0
.other: db      "Unknown error %d", 0

function __errno_location
        mov     eax, __errno
        return

function strerror, .number
        mov     esi, error_texts
.entry: movzx   eax, byte [esi]
        inc     esi
        cmp     eax, [ebp + .number]
        je      .done
.skip:  lodsb
        test    al, al
        jnz     .skip
        cmp     esi, error_texts.other
        jb      .entry
        invoke  sprintf, unknown_error, esi, [ebp + .number]
        mov     esi, unknown_error
.done:  mov     eax, esi
        return

constant perror_marks
.colon: db      ": ", 0
.end:   db      10, 0

function perror, .subject
        invoke  strerror, [__errno]
        mov     esi, eax
        mov     eax, [ebp + .subject]
        test    eax, eax
        jz      .reason
        cmp     byte [eax], 0
        je      .reason
        invoke  fputs, eax, [stderr]
        invoke  fputs, perror_marks.colon, [stderr]
.reason:
        invoke  fputs, esi, [stderr]
        invoke  fputs, perror_marks.end, [stderr]
        return
