/* X11 counts in pixels whatever the screen. Its desktops give their scale in Xft.dpi. */
#pragma once

/* Pixels to a point: from 1 to 4, in quarters. */
float density_of_x11(void);
