"""The config file that `install` writes."""

TEMPLATE = """\
# Settings for wddmkms, all optional. To use one, remove the "#" in front of it.
# After a mistake in this file the stop screen still appears, but without logs.

# Colours, as "#RRGGBB".
#background = "#12407f"
#foreground = "#ffffff"

# The first line of the screen, and a line at its foot that says whom to tell.
#headline = "Something went wrong"
#contact = "Please tell the front desk."

# Your own words for the line under the headline, and for the one on how to go on.
#sentence = "We are working on it."
#hint = "Touch the screen to try again."

# The language of our words on the screen. Unset, it is the system's.
#language = "de"

# A PNG or JPEG picture for the top right corner.
#logo = "/etc/wddmkms/logo.png"

# The QR code holds plain text, or with qr_url a link in drm_panic's format.
#qr = true
#qr_url = "https://example.org/panic"

# Keep logs off the screen and out of the QR code.
#private = false

# The adapter and the display, as "wddmkms probe" lists them. Unset, they are chosen for you.
#card = "/dev/dri/card0"
#target = "HDMI-A-1"

# Turn the screen: "normal", "left", "right" or "inverted". Unset, it follows the display.
#rotate = "left"

# Show the screen on every monitor.
#mirror = false

# What ends the screen: "any" key, click or tap; only a "key"; or "never".
#dismiss = "any"

# Seconds until the screen goes away by itself. Unset, it stays.
#timeout = 300

# Borrow the display from a program that will not let go of it.
#force = false

# Let Alt+Fn switch from the stop screen to another virtual terminal.
#vt_switching = true

# What "wddmkms watch" shows: priority 0 journal entries from root, kernel oopses,
# and failures of these units. USER/UNIT is that user's own unit.
#on_emergency = true
#on_oops = false
#units = ["kiosk.service", "player@*.service"]

# In the boot after a kernel crash, say what happened, for 30 seconds or for the timeout above.
#on_last_crash = true

# Never show the console: the logo on the background while no program draws.
#cover = false

# Kill a unit from the list above when it hangs: after three failures in a row of the command,
# or when it has shown no new frame for that many seconds. Run "wddmkms install" after a change.
# Sections go last, below all other settings.
#[health.kiosk]
#command = ["curl", "-fs", "http://localhost:8080/"]
#interval = 10
#frame_timeout = 30
"""
