project('rfsrc', 'c', meson_version: '>=1.3', default_options: ['buildtype=release'])

python = import('python').find_installation(pure: false)
cc = meson.get_compiler('c')

openmp = dependency('openmp', required: get_option('openmp'))
if not openmp.found()
  warning('No OpenMP: rfsrc will run on one thread.')
endif
libraries = [openmp, cc.find_library('m', required: false)]

subdir('csrc')

# Without contraction every build rounds alike. The other two change no value, and let loops that
# divide or take roots be vectorised.
exact_math = cc.get_supported_arguments('-ffp-contract=off', '-fno-math-errno', '-fno-trapping-math')

# Microsoft's compiler has no C99 mode, and knows `restrict` only in C11.
standard = cc.get_argument_syntax() == 'msvc' ? 'c11' : 'c99'

# The whole engine is built once for each vector path; rfsrc/native/library.py chooses.
vector_paths = {'baseline': []}
if host_machine.cpu_family() == 'x86_64' and cc.has_argument('-mavx2')
  vector_paths += {'avx2': ['-mavx2']}
endif

foreach path, flags : vector_paths
  module = '_engine_' + path
  engine = static_library(
    'engine_' + path,
    engine_sources,
    c_args: exact_math + flags,
    include_directories: engine_headers,
    dependencies: libraries,
    gnu_symbol_visibility: 'hidden',
    override_options: ['c_std=' + standard],
  )
  binding = custom_target(
    input: ['tools/write_binding.py', 'csrc/rfsrc.h'],
    output: module + '.c',
    command: [python, '@INPUT@', 'rfsrc.native.' + module, '@OUTPUT@'],
  )
  python.extension_module(
    module,
    binding,
    include_directories: engine_headers,
    link_with: engine,
    dependencies: libraries,
    install: true,
    subdir: 'rfsrc/native',
  )
endforeach

package = python.get_install_dir() / 'rfsrc'
caches = run_command(
  python,
  '-c',
  'import glob; print(*glob.glob("**/__pycache__", root_dir="rfsrc", recursive=True))',
  check: true,
).stdout().split()
install_subdir('rfsrc', install_dir: python.get_install_dir(), exclude_directories: caches)
python.install_sources('rfsrc/cli/_rfsrc_launcher.py')
install_subdir('datasets', install_dir: package / 'datasets/tables', strip_directory: true)
install_subdir('csrc/custom', install_dir: package / 'native')
