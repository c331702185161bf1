/* The limit on open descriptors. Each reader takes one, so the usual 1,024 are too few. But
 * select() cannot take a higher number than that, and libmodbus, LuaSocket and many programs use
 * it. */
#pragma once

/* Raises the limit to TL_MAX_DESCRIPTORS, or as far as the system allows. */
void tl_descriptors_raise_limit(void);
/* For a forked child: closes all but the standard three at its exec, and lowers the limit again. */
void tl_descriptors_prepare_exec(void);
/* Once low numbers get scarce, swaps `descriptor` for one that select() could not take, and so
 * leaves those to code that needs them. Returns the one to use. */
int tl_descriptor_spare_low(int descriptor);
