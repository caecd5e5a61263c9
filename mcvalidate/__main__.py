from mcvalidate.cli import main

main()
