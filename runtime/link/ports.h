/* Lists this machine's serial ports. */
#pragma once

#include "base/value.h"

/* Records with `port`, `accessible` and `stable_paths`, and for a USB adapter, where it has them,
 * `usb_id`, `manufacturer`, `product` and `serial`. */
const tl_value *tl_serial_ports(tl_arena *arena);
