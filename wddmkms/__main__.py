from wddmkms.cli._main import main

main()
