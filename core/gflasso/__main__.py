from gflasso.cli import main

main()
