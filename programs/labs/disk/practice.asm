; A disk of four sectors to try your driver on.

%macro sector 1
        db      %1
        times 512 - 8 - ($ - $$) % 512 db '.'
        db      " the end"
%endmacro

        sector  "zero"
        sector  "one"
        sector  "two"
        sector  "three"
