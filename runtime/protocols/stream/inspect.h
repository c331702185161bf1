/* Shows a stream's bytes: as messages once it has been told the framing, and until then as they
 * come. It knows of no secrets. */
#pragma once

#include "protocols/inspector.h"

extern const tl_inspection stream_inspection;
